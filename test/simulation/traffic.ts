import { newCaller } from "./caller";
import { sleep } from "./time";
import type { World } from "./world";

/** A burst's calls arrive within the first deployment's head start. */
const BURST_MS = 3000;
const BURST_CALLS = 20;

/** Four services that call DoorDash: singly and in bursts, with patience and without. */
export function newTraffic(world: World) {
  const { dice } = world;
  const callers = [
    { ttlSeconds: 60 },
    // As it comes from a variable.
    { ttlSeconds: 300, timeoutMs: "10000" },
    { ttlSeconds: 1800 },
    { ttlSeconds: 120, alwaysGivesUpAfterMs: 400 + dice.upTo(400) },
  ].map((habits) => newCaller(world, { ...habits, hasFallback: dice.chance(0.5) }));
  const calls = [];

  function call(caller = dice.pick(traffic.active), path?: string) {
    const usual = dice.chance(0.85) ? "/healthy" : dice.pick(["/breaks", "/forbids"]);
    const abortsAfterMs = dice.chance(0.1) ? 1 + dice.upTo(1500) : undefined;
    const order = `order ${calls.length}`;
    calls.push(caller.post(order, path ?? usual, caller.alwaysGivesUpAfterMs ?? abortsAfterMs));
  }

  const traffic = {
    callers,
    active: callers,
    call,
    /** Lets time pass, with about so many calls or bursts in it. */
    async flow(ms: number, count: number) {
      for (const end = Date.now() + ms; Date.now() < end; ) {
        const caller = dice.pick(traffic.active);
        for (let n = dice.chance(0.05) ? 8 : 1; n > 0; n--) call(caller);
        await sleep(Math.min(1 + dice.upTo((2 * ms) / count), end - Date.now()));
      }
    },
    /** Each active service makes many calls, which arrive while the earlier ones may be waiting. */
    async burst() {
      for (let n = 0; n < BURST_CALLS; n++) {
        for (const caller of traffic.active) call(caller);
        await sleep(dice.upTo((2 * BURST_MS) / BURST_CALLS));
      }
    },
    /** Lets every call end. It takes the same time whatever the client does. */
    pause: (ms = 60_000) => sleep(ms),
    /** Waits for every call so far, and gives their records. */
    ended: () => Promise.all(calls),
  };
  return traffic;
}
