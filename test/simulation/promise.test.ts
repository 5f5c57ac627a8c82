// SEEDS=5000 runs more seeds, and SEEDS=17-17 only that one.
import { readFileSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { SECRET_MARK, TOKEN_MARK } from "../stand-ins/keys";
import { playStory } from "./story";
import { onVirtualTime } from "./time";

const [last, first = 1] = (process.env.SEEDS ?? "42").split("-").map(Number).reverse();
const seeds = Array.from({ length: last - first + 1 }, (_, n) => first + n);
const totals = { calls: 0, refusals: 0, failures: 0, invokes: 0, reads: 0 };

const { Properties: alarm } = Object.values(
  JSON.parse(readFileSync("test/construct/stack.snap", "utf8")).Resources,
).find(({ Properties }) => Properties?.MetricName === "KeyRejections");

/** Whether the reports of this time alone would ring the deployed alarm. */
function rings(log: string[], from: number, to = Number.POSITIVE_INFINITY) {
  const times = log
    .filter((line) => line.includes(`"${alarm.MetricName}":1`))
    .map((line) => JSON.parse(line)._aws.Timestamp);
  const periods = [
    ...new Set(
      times.filter((at) => at >= from && at < to).map((at) => Math.floor(at / 1000 / alarm.Period)),
    ),
  ];
  return periods.some(
    (period, n) => periods[n + alarm.DatapointsToAlarm - 1] < period + alarm.EvaluationPeriods,
  );
}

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

  // A DoorDash whose clock is ahead does reject the current key's tokens, again and again.
  for (const [n, { name, at }] of run.weather.doordashAheadMs ? [] : run.steps.entries()) {
    // Containers whose reads time out go on with the wrong secret, under the current key id.
    if (name.includes("wrong signing secret")) break;
    expect(rings(aws.log, at, run.steps[n + 1]?.at), `${name} in ${story}`).toBe(
      name === "delete the current key first",
    );
  }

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
