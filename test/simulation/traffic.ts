import { newCaller } from "./caller";
import { sleep } from "./time";
import type { World } from "./world";

/** Three services that call DoorDash: singly and in bursts, with patience and without. */
export function newTraffic(world: World) {
  const { dice } = world;
  const callers = [60, 300, 1800].map((ttl) => newCaller(world, ttl, dice.chance(0.4)));
  const calls = [];

  function call(caller = dice.pick(traffic.active), path?: string) {
    const usual = dice.chance(0.85) ? "/healthy" : dice.pick(["/breaks", "/forbids"]);
    const abortsAfterMs = dice.chance(0.1) ? 1 + dice.upTo(1500) : undefined;
    calls.push(caller.post(`order ${calls.length}`, path ?? usual, abortsAfterMs));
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
    /** Waits for every call so far, and gives their records. */
    ended: () => Promise.all(calls),
  };
  return traffic;
}
