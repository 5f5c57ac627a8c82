// What the client concludes from the outcome of a call, and from a failure during its search.
import { expect, test, vi } from "vitest";
import { abortAfter, onVirtualTime, sleep } from "../simulation/time";
import { DOORDASH, setUp, throttled, virtually } from "./stubs";

const failing = (code: string) => async () => Response.json({ code }, { status: 503 });

/** A call has had a 401 for key a, and is searching. */
async function whileSearching(init = {}) {
  const world = setUp();
  await world.status();
  world.works = "b";
  const searching = world.status("/", init).catch((error) => error);
  await sleep(500);
  return Object.assign(world, { searching });
}

test.each([300, 403, 500])("a %i for the same key does not end another call's search", (status) =>
  onVirtualTime(async () => {
    const world = await whileSearching();
    await world.auth.withHeaders(() => ({ status }));
    await sleep(2500);
    world.stored = "b";
    expect(await world.searching).toBe(200);
  }),
);

test.each(["KeyInvalid", "KeyNotSet", "KeyUnavailable"])("a search goes on after %s", (code) =>
  onVirtualTime(async () => {
    const world = await whileSearching();
    world.issue.mockImplementationOnce(failing(code));
    world.stored = "b";
    expect(await world.searching).toBe(200);
  }),
);

virtually("a denial ends the search, and later calls get their 401 without a report", async () => {
  const world = await whileSearching();
  world.issue.mockImplementation(async () => Response.json({}, { status: 403 }));
  expect(await world.searching).toBe(401);
  expect(await world.status()).toBe(401);
  expect(world.reports()).toBe(2);

  world.issue.mockReset();
  world.stored = "b";
  await sleep(5000);
  expect(await world.status()).toBe(200);
});

test.each([new Error("Cancelled"), null])("an abort with %s during a search is thrown", (reason) =>
  onVirtualTime(async () => {
    const controller = new AbortController();
    const world = await whileSearching({ signal: controller.signal });
    controller.abort(reason);
    expect(await world.searching).toBe(reason);
  }),
);

virtually("reports stay a second apart when callers leave before each answer", async () => {
  const world = setUp();
  await world.status();
  world.works = "b";
  for (let call = 0; call < 50; call++) await world.status("/", abortAfter(60));
  expect(world.reports()).toBeLessThanOrEqual(3);
});

test.each([
  [60, 1],
  [90, 2],
])("a 401 for a token of 200 s that is %i s old leads to %i sends", (seconds, sends) =>
  onVirtualTime(async () => {
    const world = setUp({ ttlSeconds: 200 });
    await world.status();
    await sleep(seconds * 1000);
    const send = vi.fn(() => ({ status: 401 }));
    await world.auth.withHeaders(send);
    expect(send).toHaveBeenCalledTimes(sends);
  }),
);

virtually("a streamed body that is accepted starts no search", async () => {
  const world = setUp();
  const init = { method: "POST", body: new Blob(["order"]).stream(), duplex: "half" };
  expect([await world.status("/", init), world.reports()]).toEqual([200, 0]);
});

virtually("a body of null is no stream, and its request is repeated", async () => {
  const world = setUp();
  await world.status();
  world.stored = world.works = "b";
  expect(await world.status("/", { method: "POST", body: null })).toBe(200);
});

virtually("as in fetch, a signal of null overrides that of the Request", async () => {
  const request = new Request(DOORDASH, { signal: AbortSignal.abort() });
  expect((await setUp().auth.fetch(request, { signal: null })).status).toBe(200);
});

virtually("a renewal that fails after the token's end fails its call", async () => {
  const world = setUp();
  await world.status();
  await sleep(298_500);
  world.issue.mockImplementation(throttled);
  await expect(world.auth.getToken()).rejects.toMatchObject({ code: "ServiceUnavailable" });
});

test.each([
  ["superagent's response", { status: 401, redirects: ["/made"] }, 1],
  ["superagent's error", { response: { status: 401, redirects: ["/made"] } }, 1],
  ["superagent's response without a redirect", { status: 401, redirects: [] }, 2],
])("a 401 in %s, %j, is sent %i times", (_, outcome, times) =>
  onVirtualTime(async () => {
    const world = setUp();
    await world.status();
    world.stored = "b";
    const send = vi.fn(() => ({ status: 200 })).mockReturnValueOnce(outcome);
    await world.auth.withHeaders(send);
    expect(send).toHaveBeenCalledTimes(times);
  }),
);

test.each([
  ["a body to cancel", (free) => ({ status: 401, body: { cancel: free } })],
  ["undici's body", (free) => ({ statusCode: 401, body: { dump: free } })],
  ["node:http's stream", (free) => ({ statusCode: 401, resume: free })],
])("a 401 with %s frees its connection before the repeat", (_, rejection) =>
  onVirtualTime(async () => {
    const world = setUp();
    await world.status();
    world.stored = "b";
    const free = vi.fn(async () => {});
    await world.auth.withHeaders(
      vi.fn(() => ({ status: 200 })).mockReturnValueOnce(rejection(free)),
    );
    expect(free).toHaveBeenCalledOnce();
  }),
);
