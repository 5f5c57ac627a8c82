// What calls that overlap can do to each other. The function and DoorDash are stubs, on a virtual clock.
import { expect, test, vi } from "vitest";
import { abortAfter, onVirtualTime, sleep } from "../simulation/time";
import { DOORDASH, impatiently, setUp, silence, slowDown, throttled, virtually } from "./stubs";

test.each([
  ["a response", (world) => world.status()],
  [
    "only a body",
    (world) =>
      world.auth.withHeaders(async (headers) => (await world.doordash("/", headers)).json()),
  ],
])(
  "a success that gives %s clears the verdict that a bad address brought on a good key",
  (_, succeed) =>
    onVirtualTime(async () => {
      const world = setUp();
      expect(await world.status("/bad")).toBe(401);
      await succeed(world);
      world.stored = world.works = "b";
      expect(await world.status()).toBe(200);
    }),
);

virtually(
  "a success that was sent after the 401 ends its search with the next report",
  async () => {
    const world = setUp();
    const start = Date.now();
    const [bad] = await Promise.all([world.status("/bad"), sleep(500).then(() => world.status())]);
    expect([bad, world.reports()]).toEqual([401, 2]);
    expect(Date.now() - start).toBeLessThan(2000);
  },
);

virtually("a success that was sent before the 401 ends nothing", async () => {
  const world = setUp();
  const slow = world.auth.withHeaders(() => sleep(500).then(() => ({ status: 200 })));
  await sleep(100);
  world.works = "b";
  setTimeout(() => Object.assign(world, { stored: "b" }), 3000);
  expect(await world.status()).toBe(200);
  await slow;
});

virtually(
  "a 401 that comes late in another call's search gets a whole search of its own",
  async () => {
    const world = setUp();
    const bad = world.status("/bad");
    await sleep(5000);
    world.works = "b";
    setTimeout(() => Object.assign(world, { stored: "b" }), 3000);
    expect([await world.status(), await bad]).toEqual([200, 401]);
  },
);

virtually("searches for two rejected keys share one report, and its token", async () => {
  const world = setUp();
  await world.auth.getToken();
  world.works = "c";
  // After two quick rotations, reads that lag bring both deleted keys.
  const quick = world.issue.getMockImplementation();
  world.issue.mockImplementation(() => {
    world.stored = ["b", "a"][world.reports() - 1] ?? "c";
    return sleep(1500).then(quick);
  });
  // The first call is rejected with a and then b, and the second with b and then a.
  const first = world.status();
  await sleep(1580);
  const second = world.auth.withHeaders((headers) =>
    sleep(headers.Authorization === "a" ? 1200 : 0).then(() => world.doordash("/", headers)),
  );
  expect([await first, (await second).status, world.reports()]).toEqual([200, 200, 3]);
});

virtually("a report is a single attempt", async () => {
  const world = setUp();
  await world.auth.getToken();
  world.works = "b";
  world.issue.mockImplementation(throttled);
  expect([await world.status(), world.reports()]).toEqual([401, 6]);
});

virtually("a thousand calls in an outage share each retry", async () => {
  const world = setUp();
  world.issue.mockImplementation(throttled);
  const results = await Promise.allSettled(Array.from({ length: 1000 }, world.auth.getToken));
  expect(new Set(results.map(({ reason }) => reason.code))).toEqual(
    new Set(["ServiceUnavailable"]),
  );
  expect(world.issue).toHaveBeenCalledTimes(5);
});

virtually("a call that joins a request about to time out has its own whole deadline", async () => {
  const world = setUp();
  world.issue.mockImplementationOnce(silence).mockImplementationOnce(silence);
  const first = world.auth.getToken().catch(({ code }) => code);
  await sleep(9998);
  expect([await world.auth.getToken(), await first]).toEqual(["a", "ServiceUnavailable"]);
});

virtually("a request that was frozen with the container is not waited for", async () => {
  const world = setUp();
  world.issue.mockImplementationOnce(silence);
  const frozen = world.auth.getToken();
  await sleep(10);
  vi.setSystemTime(Date.now() + 600_000);
  const start = Date.now();
  expect([await world.auth.getToken(), await frozen]).toEqual(["a", "a"]);
  expect(Date.now() - start).toBeLessThan(100);
});

test.each([150, 280, 297])(
  "a silent renewal after %i s holds its call for 1 s at most",
  (seconds) =>
    onVirtualTime(async () => {
      const world = setUp();
      await world.auth.getToken();
      await sleep(seconds * 1000);
      world.issue.mockImplementation(silence);
      const start = Date.now();
      expect(await world.auth.getToken()).toBe("a");
      expect(Date.now() - start).toBeLessThanOrEqual(1000);
    }),
);

virtually("a call whose token ends during that second waits for the renewal", async () => {
  const world = setUp();
  await world.auth.getToken();
  await sleep(298_500);
  slowDown(world, 2000);
  world.stored = "b";
  expect(await world.auth.getToken()).toBe("b");
});

test.each([
  ["a search", (world) => Object.assign(world, { works: "b" })],
  ["retries", (world) => world.issue.mockImplementation(throttled)],
  [
    "a silent report",
    (world) => {
      world.works = "b";
      world.issue.mockImplementationOnce(world.issue.getMockImplementation());
      world.issue.mockImplementation(silence);
    },
  ],
])("a call that ends in the middle of %s leaves no request and no timer", (_, trouble) =>
  onVirtualTime(async () => {
    const world = setUp();
    trouble(world);
    await world.status("/", abortAfter(500)).catch(() => {});
    world.issue.mockClear();
    await new Promise(setImmediate);
    expect(vi.getTimerCount()).toBe(0);
    await sleep(20_000);
    expect(world.issue).not.toHaveBeenCalled();
  }),
);

virtually("a call that gives up does not end the search of another", async () => {
  const world = setUp();
  world.works = "b";
  setTimeout(() => Object.assign(world, { stored: "b" }), 3000);
  expect(await Promise.all([world.status("/", abortAfter(500)), world.status()])).toEqual([
    401, 200,
  ]);
});

virtually("a report that is given up is not sent again in the same instant", async () => {
  const world = setUp();
  await world.auth.getToken();
  world.works = "b";
  slowDown(world, 200);
  await world.status("/", abortAfter(100));
  await world.status("/", abortAfter(100));
  const requests = world.issue.mock.calls.map(([{ rejectedKeyId }]) => rejectedKeyId);
  expect(requests).toEqual([undefined, "a", undefined]);
});

virtually("a success does not cut off the report that would bring the new key", async () => {
  const world = setUp();
  await world.auth.getToken();
  const quick = world.issue.getMockImplementation();
  world.issue.mockImplementation(() => sleep(300).then(quick));
  world.stored = world.works = "b";
  // The deletion has not reached all of DoorDash.
  const lucky = sleep(100).then(() => world.auth.withHeaders(() => ({ status: 200 })));
  expect([await world.status(), (await lucky).status]).toEqual([200, 200]);
});

virtually("callers who all give up before a slow read ends still come by the new key", async () => {
  const world = setUp();
  await world.auth.getToken();
  world.works = "b";
  const quick = world.issue.getMockImplementation();
  world.issue.mockImplementation(async ({ rejectedKeyId }) => {
    if (rejectedKeyId) await sleep(2500).then(() => Object.assign(world, { stored: "b" }));
    return quick();
  });
  const statuses = [];
  for (let n = 0; n < 2; n++)
    statuses.push(await sleep(600).then(() => world.status("/", abortAfter(2000))));
  expect(statuses).toEqual([401, 200]);
});

test.each([
  ["one after the other", 0, ["TimeoutError", 200, 200]],
  ["far apart", 5000, ["TimeoutError", 200, 200]],
])("callers who give up sooner than the function answers get a token, %s", (_, gapMs, expected) =>
  onVirtualTime(async () => {
    const world = setUp();
    slowDown(world, 580);
    const results = [];
    for (const _ of expected) results.push(await sleep(gapMs).then(() => impatiently(world, 400)));
    expect([results, world.issue.mock.calls.length]).toEqual([expected, 1]);
  }),
);

virtually("such callers come by a new key too", async () => {
  const world = setUp();
  await world.auth.getToken();
  slowDown(world, 580);
  world.stored = world.works = "b";
  const results = [];
  for (let n = 0; n < 3; n++) results.push(await sleep(1000).then(() => impatiently(world, 400)));
  expect(results).toEqual([401, 401, 200]);
});

virtually(
  "a request that outlives its caller ends at its own limit, and is not retried",
  async () => {
    const world = setUp();
    world.issue.mockImplementation(silence);
    await impatiently(world, 500);
    await sleep(3000);
    expect(vi.getTimerCount()).toBe(1);
    await sleep(3000);
    expect([vi.getTimerCount(), world.issue.mock.calls.length]).toEqual([0, 1]);
  },
);

virtually("a renewal that its call has stopped waiting for still brings its token", async () => {
  const world = setUp();
  await world.auth.getToken();
  await sleep(280_000);
  slowDown(world, 4000);
  world.stored = "b";
  expect(await world.auth.getToken()).toBe("a");
  await sleep(3500);
  expect([await world.auth.getToken(), world.issue.mock.calls.length]).toEqual(["b", 2]);
});

test.each([
  ["its init", (init) => [DOORDASH, init]],
  ["its Request", (init) => [new Request(DOORDASH, init)]],
])("a call with a signal in %s does not wait for a renewal", (_, argumentsWith) =>
  onVirtualTime(async () => {
    const world = setUp();
    await world.auth.getToken();
    await sleep(280_000);
    world.issue.mockImplementation(silence);
    const start = Date.now();
    const { status } = await world.auth.fetch(...argumentsWith(abortAfter(700)));
    expect([status, world.issue.mock.calls.length]).toEqual([200, 2]);
    expect(Date.now() - start).toBeLessThan(100);
  }),
);

virtually("calls that all have a signal keep the token renewed, and never wait", async () => {
  const world = setUp();
  await world.auth.getToken();
  slowDown(world, 2000);
  for (let n = 0; n < 200; n++)
    expect(await sleep(5000).then(() => impatiently(world, 60))).toBe(200);
  expect(world.issue).toHaveBeenCalledTimes(7);
});

test.each([
  ["a first token", () => {}],
  [
    "a report",
    async (world) => {
      await world.auth.getToken();
      world.stored = world.works = "b";
    },
  ],
])("after a 429, the next attempt at %s has all the time that remains", (_, prepare) =>
  onVirtualTime(async () => {
    const world = setUp({ timeoutMs: 3000 });
    await prepare(world);
    slowDown(world, 1780);
    world.issue.mockImplementationOnce(throttled);
    expect(await world.status()).toBe(200);
  }),
);

virtually("timeoutMs may be a string of digits, as it comes from a variable", async () => {
  const world = setUp({ timeoutMs: "10000" });
  // A real monotonic clock has fractions.
  vi.advanceTimersByTime(60_000.5);
  world.issue.mockImplementationOnce(throttled).mockImplementationOnce(throttled);
  expect(await world.auth.getToken()).toBe("a");
});

virtually("a search that a success has ended leaves the next 401 a whole search", async () => {
  const world = setUp();
  await Promise.all([world.status("/bad"), sleep(500).then(() => world.status())]);
  expect([await world.status(), world.reports()]).toEqual([200, 2]);
  expect([await world.status("/bad"), world.reports()]).toEqual([401, 8]);
});
