import { readFileSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import * as client from "../../lib/client";
import { SECRET_MARK, TOKEN_MARK } from "../stand-ins/keys";
import { ADDRESSES } from "./doordash";
import { excuseFor } from "./excuses";
import { play, seeds } from "./play";
import { MINUTE } from "./stories";

const totals = { calls: 0, refusals: 0, invokes: 0, reads: 0, excused: {} };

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

test.each(seeds(42))("seed %i keeps both promises", async (seed) => {
  const { world, traffic, operator, played, calls } = await play(seed, client);
  const { aws, fallback, doordash, weather } = world;
  const story = JSON.stringify({ seed, weather, played });

  const failures = calls.filter(({ path, result }) => result !== ADDRESSES[path]);
  const broken = failures.filter((call) => !excuseFor(call, world));
  expect(
    broken.map(({ answers, signal, ...call }) => call),
    story,
  ).toEqual([]);
  expect([...new Set(world.faults)].join("; "), story).toBe("");
  expect([...doordash.deletedTooEarly], story).toEqual([]);

  const waitedInVain = calls.filter(
    ({ from, to }) =>
      to - from >= 10_000 && world.hopeless.some((time) => from >= time.from && from < time.to),
  );
  expect(waitedInVain.length, story).toBe(0);

  // Each order that was answered is taken, and none is taken twice.
  const taken = new Set(doordash.taken);
  expect(taken.size, story).toBe(doordash.taken.length);
  expect(
    calls.filter(({ order, result }) => result === 200 && !taken.has(order)),
    story,
  ).toEqual([]);

  for (const { asked } of traffic.callers) {
    const reports = asked.aws.filter(({ isReport }) => isReport).map(({ at }) => at);
    const inAMinute = (at) => reports.filter((other) => other >= at && other < at + MINUTE).length;
    expect(Math.max(...reports.map(inAMinute)), story).toBeLessThanOrEqual(30);
  }
  // A call to a function that has no key is retried up to four times.
  const retries = 4 * calls.filter(({ result }) => /^KeyUnavailable/.test(result)).length;
  expect(aws.invokes, story).toBeLessThan(1.5 * calls.length + retries);
  expect(aws.reads, story).toBeLessThanOrEqual(aws.invokes + aws.containers);

  // A DoorDash whose clock is ahead does reject the current key's tokens, again and again.
  for (const [n, { name, at }] of weather.doordashAheadMs ? [] : played.entries()) {
    // Containers whose reads time out go on with the wrong secret, under the current key id.
    if (name.includes("wrong signing secret")) break;
    expect(rings(aws.log, at, played[n + 1]?.at), `${name} in ${story}`).toBe(
      name === "delete the current key first",
    );
  }

  const visible = [...aws.log, ...fallback.log, ...operator.output, JSON.stringify(failures)];
  expect(visible.join(), story).not.toMatch(new RegExp(`${SECRET_MARK}|${TOKEN_MARK}`));

  totals.calls += calls.length;
  totals.refusals += doordash.refusals;
  totals.invokes += aws.invokes;
  totals.reads += aws.reads;
  for (const excuse of failures.map((call) => excuseFor(call, world))) {
    totals.excused[excuse] = (totals.excused[excuse] ?? 0) + 1;
  }
});

afterAll(() => {
  if (process.env.SEEDS) console.log(totals);
});
