import { vi } from "vitest";
import { newOperator } from "./operator";
import { MINUTE, ROUTINE, TROUBLED } from "./stories";
import { onVirtualTime, sleep } from "./time";
import { newTraffic } from "./traffic";
import { createWorld } from "./world";

/** SEEDS=5000 gives that many seeds, and SEEDS=17-17 only that one. */
export function seeds(byDefault: number) {
  const [last, first = 1] = `${process.env.SEEDS ?? byDefault}`.split("-").map(Number).reverse();
  return Array.from({ length: last - first + 1 }, (_, n) => first + n);
}

/** Plays the seed's four stories to callers that use this client. */
export function play(seed: number, client) {
  return onVirtualTime(async () => {
    // A real monotonic clock has fractions.
    vi.advanceTimersByTime(0.5);
    const world = createWorld(seed, client);
    const { dice } = world;
    const traffic = newTraffic(world);
    const operator = newOperator(world, traffic);
    const played = [];
    await sleep(MINUTE);
    await traffic.flow(MINUTE, 6);
    while (played.length < 4) {
      const [name, story] = dice.pick(Object.entries(dice.chance(0.25) ? TROUBLED : ROUTINE));
      played.push({ name, at: Date.now() });
      await story({ world, traffic, operator, played });
      await traffic.flow(MINUTE + dice.upTo(5 * MINUTE), 5);
      await traffic.pause();
    }
    return { world, traffic, operator, played, calls: await traffic.ended() };
  });
}
