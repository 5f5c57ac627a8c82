// A token near its end or past it: freezes, and renewals that fail.
import { expect, test, vi } from "vitest";
import { abortAfter, onVirtualTime, sleep } from "../simulation/time";
import { impatiently, setUp, silence, slowDown, throttled, virtually } from "./stubs";

/** The function answers with the old key, and the container freezes before it reads that answer. */
function freezeTheNextRequest(world, seconds: number) {
  const healthy = world.issue.getMockImplementation();
  world.issue.mockImplementationOnce(async (request) => {
    const answer = await healthy(request);
    vi.setSystemTime(Date.now() + seconds * 1000);
    world.stored = world.works = "fresh";
    return answer;
  });
}

const tokenSentBy = (world) => world.auth.withHeaders(({ Authorization }) => Authorization);
const WAYS = [
  ["getToken", (world) => world.auth.getToken()],
  ["getHeaders", async (world) => (await world.auth.getHeaders()).Authorization],
  ["withHeaders", tokenSentBy],
];

test.each(WAYS)("%s hands out no token that expired while its request was frozen", (_, tokenOf) =>
  onVirtualTime(async () => {
    const world = setUp();
    freezeTheNextRequest(world, 600);
    const tokens = await Promise.all(Array.from({ length: 50 }, () => tokenOf(world)));
    expect([new Set(tokens), world.issue.mock.calls.length]).toEqual([new Set(["fresh"]), 2]);
  }),
);

virtually("fetch does not send such a token, and so meets no 401", async () => {
  const world = setUp();
  const doordash = vi.spyOn(world, "doordash");
  freezeTheNextRequest(world, 600);
  expect([await world.status(), doordash.mock.calls.length]).toEqual([200, 1]);
});

virtually("nor is a renewal's token handed out after such a freeze", async () => {
  const world = setUp();
  await world.auth.getToken();
  await sleep(280_000);
  freezeTheNextRequest(world, 600);
  expect(await world.auth.getToken()).toBe("fresh");
});

virtually("nor is a report's, so the repeat after a 401 succeeds at once", async () => {
  const world = setUp();
  await world.auth.getToken();
  const doordash = vi.spyOn(world, "doordash");
  world.stored = world.works = "b";
  freezeTheNextRequest(world, 600);
  expect([await world.status(), doordash.mock.calls.length]).toEqual([200, 2]);
});

virtually("a token that outlives the freeze is used", async () => {
  const world = setUp();
  freezeTheNextRequest(world, 200);
  expect([await world.auth.getToken(), world.issue.mock.calls.length]).toEqual(["a", 1]);
});

virtually("a very short token from a slow function is handed out, for one request", async () => {
  const world = setUp({ ttlSeconds: 1 });
  slowDown(world, 2000);
  expect([await world.auth.getToken(), world.issue.mock.calls.length]).toEqual(["a", 1]);
});

// The client counts on 299 s of a token's 300.
const LIFETIME_MS = 299_000;

test.each([8500, 6000, 3000, 2500])(
  "after a renewal that is throttled %i ms before the end, no call uses the token's last second",
  (beforeTheEndMs) =>
    onVirtualTime(async () => {
      const world = setUp();
      const end = Date.now() + LIFETIME_MS;
      await world.auth.getToken();
      await sleep(end - beforeTheEndMs - Date.now());
      const healthy = world.issue.getMockImplementation();
      world.issue.mockImplementation(throttled);
      world.stored = "b";
      setTimeout(() => world.issue.mockImplementation(healthy), 900);
      const sent = [];
      world.doordash = async (_, headers) => {
        if (Date.now() > end - 1000) sent.push(headers.get("authorization"));
        return new Response();
      };
      while (Date.now() < end) await impatiently(world, 500).then(() => sleep(100));
      expect(new Set(sent)).toEqual(new Set(["b"]));
    }),
);

test.each([
  ["throttled", "a signal", throttled, () => abortAfter(100), 8],
  ["silent", "a signal", silence, () => abortAfter(100), 5],
  ["throttled", "no signal", throttled, () => ({}), 24],
  ["silent", "no signal", silence, () => ({}), 5],
])("with the function %s, calls with %s keep their token to its end", (_, __, fault, init, most) =>
  onVirtualTime(async () => {
    const world = setUp();
    const end = Date.now() + LIFETIME_MS;
    await world.auth.getToken();
    await sleep(end - 30_000 - Date.now());
    world.issue.mockClear().mockImplementation(fault);
    const calls = [];
    while (Date.now() < end) {
      calls.push(world.status("/", init()).catch(({ name }) => name));
      await sleep(50);
    }
    expect(new Set(await Promise.all(calls))).toEqual(new Set([200]));
    expect(world.issue.mock.calls.length).toBeLessThanOrEqual(most);
  }),
);

virtually("a token that has expired when it comes does not replace one that is valid", async () => {
  const world = setUp();
  await world.status();
  await sleep(275_000);
  world.issue.mockImplementation(async () => {
    await sleep(600);
    return Response.json({ token: "late", keyId: "a", keyVersion: "a", expiresIn: 1, headers: {} });
  });
  void world.auth.getToken();
  await sleep(1000);
  expect(await world.auth.getToken()).toBe("a");
});

test.each([
  ["no signal", 280_000, () => ({})],
  ["a signal, in the token's last second,", 298_500, () => abortAfter(2000)],
])("fetch with %s waits for the renewal that it starts", (_, ageMs, init) =>
  onVirtualTime(async () => {
    const world = setUp();
    await world.auth.getToken();
    await sleep(ageMs);
    world.stored = world.works = "b";
    const doordash = vi.spyOn(world, "doordash");
    expect([await world.status("/", init()), doordash.mock.calls.length]).toEqual([200, 1]);
  }),
);
