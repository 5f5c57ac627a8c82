import { createHash, createHmac, KeyObject } from "node:crypto";
import { onTestFinished, vi } from "vitest";

export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

export type Luck = ReturnType<typeof seedLuck>;

/** Dice that give the same throws, in the same order, for the same seed. */
export function seedDice(seed: number) {
  let state = Math.imul(seed, 0x9e3779b1) || 1;
  return diceOf(() => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  });
}

/**
 * Gives dice for a purpose, whose throw depends only on the seed and on the second that it is. So two
 * clients that send different requests still meet the same luck, and can be compared.
 */
export function seedLuck(seed: number, owner: string) {
  return (purpose: string) =>
    diceOf(() => {
      const moment = `${seed} ${owner} ${purpose} ${Math.floor(Date.now() / 1000)}`;
      return createHash("md5").update(moment).digest().readUInt32BE() / 2 ** 32;
    });
}

function diceOf(random: () => number) {
  return {
    random,
    upTo: (max: number) => Math.floor(random() * max),
    chance: (probability: number) => random() < probability,
    pick: <T>(items: T[]) => items[Math.floor(random() * items.length)],
  };
}

/** Runs a story on a clock that jumps from each timer to the next, once all else has settled. */
export async function onVirtualTime<T>(story: () => Promise<T>) {
  vi.useFakeTimers({
    now: Date.parse("2030-01-01T00:00:00Z"),
    toFake: ["Date", "performance", "setTimeout", "clearTimeout"],
  });
  // WebCrypto signs on another thread, and the clock would run on meanwhile.
  replace(crypto.subtle, "sign", async (_, key, data) =>
    createHmac("sha256", KeyObject.from(key)).update(data).digest(),
  );
  let ended = false;
  const result = story().finally(() => {
    ended = true;
  });
  result.catch(() => {});
  while (!ended) {
    // Reading a Blob takes two turns of the event loop on Node 24.
    for (let turn = 0; turn < 4; turn++) await new Promise(setImmediate);
    if (!ended) vi.advanceTimersToNextTimer();
  }
  return result;
}

/** Unlike a spy, it keeps no record of its many calls. */
export function replace(object: object, name: string, value: unknown) {
  const before = object[name];
  object[name] = value;
  onTestFinished(() => {
    object[name] = before;
  });
}

/** As `fetch` does, stops waiting when the signal fires. */
export function abortable<T>(work: Promise<T>, signal?: AbortSignal) {
  return new Promise<T>((resolve, reject) => {
    signal?.throwIfAborted();
    signal?.addEventListener("abort", () => reject(signal.reason));
    work.then(resolve, reject);
  });
}

/** `AbortSignal.timeout` on the virtual clock. */
export function abortAfter(ms: number) {
  const controller = new AbortController();
  setTimeout(() => controller.abort(new DOMException("Late", "TimeoutError")), ms);
  return { signal: controller.signal };
}
