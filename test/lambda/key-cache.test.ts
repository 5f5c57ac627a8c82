import { expect, test, vi } from "vitest";
import { FunctionError } from "../../lambda/contract/errors";
import { DEFAULT_SETTINGS } from "../../lambda/contract/settings";
import { KeyCache } from "../../lambda/key-cache";
import { NEW, OLD } from "../stand-ins/keys";

const good = (key) => ({ key, versionId: key.keyId });
const OUTAGE = { error: new FunctionError("KeyUnavailable", "down"), revoked: false };
const DENIED = { error: new FunctionError("KeyUnavailable", "denied"), revoked: true };

function setUp() {
  let now = 0;
  const source = vi.fn().mockResolvedValue(good(OLD));
  const cache = new KeyCache(source, () => now, DEFAULT_SETTINGS);
  const at = (seconds: number, rejected = false) => {
    now = 1e12 + seconds * 1000;
    return cache.get(rejected).then(
      ({ key }) => key,
      (error) => error.message,
    );
  };
  return { source, at };
}

test.each([
  [0, 60],
  [0.999, 54.01],
])("jitter of %f only shortens the cache time, to %f s", async (random, seconds) => {
  vi.spyOn(Math, "random").mockReturnValue(random);
  const { source, at } = setUp();
  await at(0);
  source.mockResolvedValue(good(NEW));
  expect(await at(seconds - 0.01)).toBe(OLD);
  expect(await at(seconds)).toBe(NEW);
});

test("allows a read 1 s with a key to fall back on, and 4 s without", async () => {
  const { source, at } = setUp();
  for (const seconds of [0, 60, 4000]) await at(seconds);
  expect(source.mock.calls).toEqual([[4000], [1000], [4000]]);
});

test("reads again when the clock goes backwards", async () => {
  const { source, at } = setUp();
  await at(0);
  await at(30);
  source.mockResolvedValue(good(NEW));
  expect(await at(20)).toBe(NEW);
});

test("a clock that goes backwards gives a stale key no longer life", async () => {
  const { source, at } = setUp();
  await at(10_000);
  source.mockResolvedValue(OUTAGE);
  await at(13_000);
  expect(await at(0)).toBe(OLD);
  expect(await at(599)).toBe(OLD);
  expect(await at(600)).toBe("down");
});

test("in an hour's outage no request fails before the limit, and few wait", async () => {
  const { source, at } = setUp();
  await at(0);
  source.mockResolvedValue(OUTAGE);
  for (let second = 1; second < 3600; second++) expect(await at(second)).toBe(OLD);
  expect(source.mock.calls.length).toBeLessThan(130);
  expect(await at(3600)).toBe("down");
});

test("after a good read, the next outage starts with the shortest back-off again", async () => {
  const { source, at } = setUp();
  await at(0);
  source.mockResolvedValue(OUTAGE);
  for (let second = 60; second < 200; second++) await at(second);
  source.mockResolvedValue(good(OLD));
  await at(300);

  source.mockResolvedValueOnce(OUTAGE).mockResolvedValue(good(NEW));
  expect([await at(400), await at(401), await at(402)]).toEqual([OLD, OLD, NEW]);
});

test("a revoked key does not come back with a later outage", async () => {
  const { source, at } = setUp();
  await at(0);
  source.mockResolvedValueOnce(DENIED).mockResolvedValue(OUTAGE);
  expect([await at(60), await at(60.5), await at(61)]).toEqual(["denied", "denied", "down"]);
  expect(source).toHaveBeenCalledTimes(3);
});

test("a rejection reads at once, with the long deadline, and at most once a second", async () => {
  const { source, at } = setUp();
  await at(0);
  await at(0.2, true);
  await at(1.1, true);
  expect(source.mock.calls).toEqual([[4000], [4000]]);

  source.mockResolvedValue(good(NEW));
  expect(await Promise.all([at(1.2, true), at(1.2, true)])).toEqual([NEW, NEW]);
  expect(source).toHaveBeenCalledTimes(3);
});

test("a rejection does not make do with a short read that is under way", async () => {
  const { source, at } = setUp();
  await at(0);
  source.mockImplementation(async (deadlineMs) => (deadlineMs > 1100 ? good(NEW) : OUTAGE));
  expect((await Promise.all([at(60), at(60, true)]))[1]).toBe(NEW);
});

test("with no key to use, a failed read delays the read that a rejection forces too", async () => {
  const { source, at } = setUp();
  source.mockResolvedValueOnce(OUTAGE);
  await at(0);
  expect(await at(0.9, true)).toBe("down");
  expect(await at(1, true)).toBe(OLD);
});

test("a key that was read ahead serves the first request", async () => {
  const source = vi.fn().mockResolvedValue(good(OLD));
  const cache = new KeyCache(source, () => 1e12, DEFAULT_SETTINGS);
  expect(await cache.prefetch()).toEqual(good(OLD));
  expect(await cache.get(false)).toEqual(good(OLD));
  expect(source).toHaveBeenCalledOnce();
});

test("a read ahead that fails does not fail the first request", async () => {
  const source = vi.fn().mockResolvedValue(good(OLD)).mockResolvedValueOnce(OUTAGE);
  const cache = new KeyCache(source, () => 1e12, DEFAULT_SETTINGS);
  expect(await cache.prefetch()).toBeUndefined();
  expect(await cache.get(false)).toEqual(good(OLD));
});
