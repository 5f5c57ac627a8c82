// Run by scripts/compare-client.mjs. It reports, and leaves the judgement to its reader.
import { test } from "vitest";
import * as today from "../../lib/client";
import { ADDRESSES } from "./doordash";
import { play, seeds } from "./play";

const earlier = await import(process.env.EARLIER_CLIENT);

/** Luck alone moves a call by less than this. */
const MUCH_LONGER_MS = 2000;

const isRight = ({ path, result }) => result === ADDRESSES[path];
const durationOf = ({ from, to }) => Math.round(to - from);
/** A 401 shows that nothing was done, which an error does not. */
const rankOf = (call) => (isRight(call) ? 2 : Number(call.result === 401));

function differenceOf(before, now) {
  if (rankOf(now) !== rankOf(before)) return rankOf(now) < rankOf(before) ? "worse" : "better";
  const delayMs = durationOf(now) - durationOf(before);
  if (Math.abs(delayMs) < MUCH_LONGER_MS) return "same";
  return delayMs > 0 ? "slower" : "faster";
}

const describe = (call) =>
  `${`${call.result}`.slice(0, 40)} in ${durationOf(call)} ms and ${call.sends} sends`;
const print = (line: string) => process.stdout.write(`${line}\n`);

test("today's client beside an earlier one", async ({ expect }) => {
  const totals = {};
  for (const seed of seeds(100)) {
    const before = await play(seed, earlier);
    const now = await play(seed, today);
    const script = ({ calls }) => calls.map(({ from, path }) => [from, path]);
    expect(script(now), `seed ${seed} must play the same calls to both`).toEqual(script(before));

    for (const [n, call] of now.calls.entries()) {
      const story = now.played.findLast(({ at }) => at <= call.from)?.name ?? "start";
      const difference = differenceOf(before.calls[n], call);
      totals[story] ??= { worse: 0, slower: 0, better: 0, faster: 0, same: 0 };
      totals[story][difference]++;
      if (difference !== "worse" && difference !== "slower") continue;
      const weather = Object.keys(now.world.weather).join("+");
      const who = `caller ${call.caller}${call.signal ? " with a signal" : ""}`;
      print(
        `${difference} | seed ${seed}, ${weather} | ${story} | ${call.order}, ${who} | ` +
          `was ${describe(before.calls[n])} | is ${describe(call)}`,
      );
    }
  }
  console.table(totals);
});
