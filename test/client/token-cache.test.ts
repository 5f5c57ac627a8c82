import { expect, test, vi } from "vitest";
import { startStopwatch } from "../../lib/aws/stopwatch";
import { Token } from "../../lib/client/token";
import { TokenCache } from "../../lib/client/token-cache";
import { advance, stopClock } from "../stand-ins/clock";

/** A cache whose requests the test answers, in any order. */
function setUp() {
  stopClock();
  const answers = [];
  const request = vi.fn(() => {
    const age = startStopwatch();
    return new Promise((resolve) => {
      answers.push((token) => resolve(new Token({ token, expiresIn: 300 }, age, {})));
    });
  });
  const cache = new TokenCache(request, 10_000);
  return { cache, request, answers, get: async () => (await cache.get()).response.token };
}

test("a request that was frozen with the container is not joined", async () => {
  const { request, answers, get } = setUp();
  get();
  advance(11);
  const later = get();
  expect(request).toHaveBeenCalledTimes(2);
  answers[1]("fresh");
  expect(await later).toBe("fresh");
});

test("a late answer does not replace that of a later request", async () => {
  const { cache, answers, get } = setUp();
  const requests = [cache.request(), cache.request()];
  answers[1]("of the new key");
  answers[0]("of the old key");
  await Promise.all(requests);
  expect(await get()).toBe("of the new key");
});

test.each([
  [280, 3000],
  [297, 10_000],
])(
  "a renewal after %i s gets %i ms: little, while the held token can stand in",
  async (age, ms) => {
    const { request, answers, get } = setUp();
    const first = get();
    answers[0]("first");
    await first;
    advance(age);
    get();
    expect(request).toHaveBeenLastCalledWith(ms, undefined);
  },
);
