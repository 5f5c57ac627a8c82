// SEEDS=5000 runs more seeds, and SEEDS=17-17 only that one.
import { afterAll, expect, test } from "vitest";
import { SECRET_MARK, TOKEN_MARK } from "../stand-ins/keys";
import { playStory } from "./story";
import { onVirtualTime } from "./time";

const [last, first = 1] = (process.env.SEEDS ?? "42").split("-").map(Number).reverse();
const seeds = Array.from({ length: last - first + 1 }, (_, n) => first + n);
const totals = { calls: 0, refusals: 0, failures: 0, invokes: 0, reads: 0 };

test.each(seeds)("seed %i keeps the promise", async (seed) => {
  const run = await onVirtualTime(() => playStory(seed));
  const { aws, doordash, calls, callers } = run;
  const story = JSON.stringify({ seed, weather: run.weather, steps: run.steps });

  expect(run.broken, story).toEqual([]);
  expect([...doordash.deletedTooEarly], story).toEqual([]);
  const answered = calls.filter(({ result }) => result === 200).map(({ order }) => order);
  expect(doordash.accepted.toSorted(), story).toEqual(answered.toSorted());

  for (const { askedAt } of callers) {
    const busiestMinute = Math.max(
      ...askedAt.map((at) => askedAt.filter((other) => other >= at && other < at + 60_000).length),
    );
    expect(busiestMinute, story).toBeLessThanOrEqual(30);
  }
  expect(aws.invokes, story).toBeLessThan(1.5 * calls.length);
  expect(aws.reads, story).toBeLessThanOrEqual(aws.invokes + aws.containers);

  const visible = [
    ...aws.log,
    ...run.fallback.log,
    ...run.output,
    JSON.stringify(run.failures),
  ].join();
  expect(visible, story).not.toMatch(new RegExp(`${SECRET_MARK}|${TOKEN_MARK}`));

  totals.calls += calls.length;
  totals.refusals += doordash.refusals;
  totals.failures += run.failures.length;
  totals.invokes += aws.invokes;
  totals.reads += aws.reads;
});

afterAll(() => {
  if (process.env.SEEDS) console.log(totals);
});
