import { expect, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";

import { abortAfter, onVirtualTime, sleep } from "../simulation/time";

const [FIRST, SECOND, DOORDASH] = ["http://first", "http://second", "http://doordash"];
const error = (status: number, code?: string) => async () =>
  new Response(JSON.stringify({ code, message: code }), { status });
const silence = () => new Promise(() => {});

/** Two deployments whose tokens are their names. The fallback is further away. */
function setUp() {
  const issuing = (name: string, ms: number) =>
    vi.fn(async () => {
      await sleep(ms);
      return new Response(
        JSON.stringify({
          token: name,
          keyId: name,
          keyVersion: name,
          expiresIn: 300,
          headers: { Authorization: name },
        }),
      );
    });
  const world = { first: issuing("first", 20), second: issuing("second", 90), accepts: "" };
  const auth = createDoorDashAuth({
    url: FIRST,
    fallback: { url: SECOND },
    allowedOrigins: [DOORDASH],
    fetch: async (url, { body, headers }) => {
      if (typeof url === "string") return world[new URL(url).host](JSON.parse(body));
      return new Response(null, {
        status: world.accepts.includes(headers.get("authorization")) ? 200 : 401,
      });
    },
  });
  return Object.assign(world, { auth });
}

test("is not asked while the first answers", () =>
  onVirtualTime(async () => {
    const { auth, second } = setUp();
    expect(await auth.getToken()).toBe("first");
    await sleep(20_000);
    expect(second).not.toHaveBeenCalled();
  }));

test.each([
  ["throttling", error(429)],
  ["without its key", error(503, "KeyUnavailable")],
  ["silent", silence],
])("with the first %s for an hour, no call fails, one waits, and callers return", (_, fault) =>
  onVirtualTime(async () => {
    const { auth, first, second } = setUp();
    const healthy = first.getMockImplementation();
    first.mockImplementation(fault);
    let waited = 0;
    for (let call = 0; call < 360; call++) {
      const start = Date.now();
      expect(await auth.getToken()).toBe("second");
      if (Date.now() - start > 100) waited++;
      await sleep(10_000);
    }
    expect(waited).toBe(1);
    first.mockImplementation(healthy);
    await sleep(300_000);
    expect(await auth.getToken()).toBe("first");
    second.mockClear();
    await sleep(300_000);
    await auth.getToken();
    expect(second).not.toHaveBeenCalled();
  }),
);

test.each([
  ["AccessDenied", error(403)],
  ["InvalidRequest", error(400, "InvalidRequest")],
  ["KeyNotSet", error(503, "KeyNotSet")],
])("is not asked after %s", (code, fault) =>
  onVirtualTime(async () => {
    const { auth, first, second } = setUp();
    first.mockImplementation(fault);
    await expect(auth.getToken()).rejects.toMatchObject({ code });
    expect(second).not.toHaveBeenCalled();
  }),
);

test("both failing ends at the one deadline, and names both causes", () =>
  onVirtualTime(async () => {
    const { auth, first, second } = setUp();
    first.mockImplementation(error(429));
    second.mockImplementation(silence);
    const start = Date.now();
    await expect(auth.getToken()).rejects.toMatchObject({
      code: "ServiceUnavailable",
      message: expect.stringMatching(/throttled.*fallback failed too.*no answer in time/),
    });
    expect(Date.now() - start).toBeLessThanOrEqual(10_000);
  }));

test("a rejection is told to the deployment that signed, and the first takes over if it is back", () =>
  onVirtualTime(async () => {
    const world = setUp();
    const { auth, first, second } = world;
    const healthy = first.getMockImplementation();
    first.mockImplementation(error(429));
    await auth.getToken();
    first.mockImplementation(healthy);
    world.accepts = "first";
    expect((await auth.fetch(DOORDASH)).status).toBe(200);
    expect(second).toHaveBeenLastCalledWith({ rejectedKeyId: "second" });
    expect(first).toHaveBeenLastCalledWith({});
  }));

test("a denial by the first is not covered up while it counts as down", () =>
  onVirtualTime(async () => {
    const { auth, first } = setUp();
    first.mockImplementation(error(429));
    await auth.getToken();
    await sleep(300_000);
    first.mockImplementation(error(403));
    await expect(auth.getToken()).rejects.toMatchObject({ code: "AccessDenied" });
  }));

const status = async ({ auth }) => (await auth.fetch(DOORDASH)).status;
function slowDown(issuer, ms: number) {
  const healthy = issuer.getMockImplementation();
  issuer.mockImplementation(() => sleep(ms).then(healthy));
}

test("a dead key in the fallback costs no call its answer while the first is only slow", () =>
  onVirtualTime(async () => {
    const world = Object.assign(setUp(), { accepts: "first" });
    slowDown(world.first, 3600);
    const start = Date.now();
    expect(await status(world)).toBe(200);
    expect(Date.now() - start).toBeLessThan(4000);
    for (let call = 0; call < 200; call++) {
      await sleep(5000);
      expect(await status(world)).toBe(200);
    }
  }));

test("a rejection of the fallback's token is reported to it at once, also when the first counts as up", () =>
  onVirtualTime(async () => {
    const world = setUp();
    const { auth, first, second } = world;
    slowDown(first, 200);
    const slow = first.getMockImplementation();
    first.mockImplementation(error(429));
    await auth.getToken();
    first.mockImplementation(slow);
    await sleep(300_000);
    expect(await auth.getToken()).toBe("second");
    await sleep(1000);
    first.mockImplementation(silence);
    second.mockClear();
    const call = status(world);
    await sleep(1);
    expect(second.mock.calls).toEqual([[{ rejectedKeyId: "second" }]]);
    await call;
  }));

test("callers return to a first deployment that is slower than the fallback", () =>
  onVirtualTime(async () => {
    const { auth, first } = setUp();
    slowDown(first, 500);
    const slow = first.getMockImplementation();
    first.mockImplementation(error(429));
    const tokens = [await auth.getToken()];
    first.mockImplementation(slow);
    for (let n = 0; n < 2; n++) tokens.push(await sleep(300_000).then(auth.getToken));
    expect(tokens).toEqual(["second", "second", "first"]);
  }));

test("is not asked while the first gets over a passing fault, nor when the first's key is dead", () =>
  onVirtualTime(async () => {
    const world = Object.assign(setUp(), { accepts: "second" });
    world.first.mockImplementationOnce(error(429)).mockImplementationOnce(error(429));
    expect([await status(world), await status(world)]).toEqual([401, 401]);
    expect(world.second).not.toHaveBeenCalled();
  }));

test.each([
  ["failing", error(429)],
  ["silent", silence],
])("is asked when the first's token is rejected and the first is %s", (_, fault) =>
  onVirtualTime(async () => {
    const world = Object.assign(setUp(), { accepts: "second" });
    await world.auth.getToken();
    world.first.mockImplementation(fault);
    expect(await status(world)).toBe(200);
  }),
);

test("the wait for a silent first ends with the call that the fallback has answered", () =>
  onVirtualTime(async () => {
    const { auth, first } = setUp();
    first.mockImplementation(silence);
    await auth.getToken();
    await new Promise(setImmediate);
    expect(vi.getTimerCount()).toBe(0);
  }));

test("is asked when the first answers one report, and then fails", () =>
  onVirtualTime(async () => {
    const world = Object.assign(setUp(), { accepts: "second" });
    await world.auth.getToken();
    world.first.mockImplementationOnce(world.first.getMockImplementation());
    world.first.mockImplementation(error(429));
    expect(await status(world)).toBe(200);
  }));

const impatiently = ({ auth }, ms: number) =>
  auth.fetch(DOORDASH, abortAfter(ms)).then(
    ({ status }) => status,
    ({ name }) => name,
  );

test("is not asked because one caller gave up on a healthy first", () =>
  onVirtualTime(async () => {
    const world = setUp();
    slowDown(world.first, 200);
    await impatiently(world, 50);
    await sleep(1);
    expect(await world.auth.getToken()).toBe("first");
    expect(world.second).not.toHaveBeenCalled();
  }));

test("is reached by callers who all give up within the head start", () =>
  onVirtualTime(async () => {
    const world = Object.assign(setUp(), { accepts: "second" });
    world.first.mockImplementation(silence);
    const results = [
      await impatiently(world, 2000),
      await sleep(1).then(() => impatiently(world, 2000)),
    ];
    expect(results).toEqual(["TimeoutError", 200]);
  }));

test.each([
  ["silent", silence],
  ["throttling", error(429)],
])("one request to the fallback serves all calls that are waiting for a %s first", (_, fault) =>
  onVirtualTime(async () => {
    const { auth, first, second } = setUp();
    first.mockImplementation(fault);
    const start = Date.now();
    const endOf = (ms: number) => sleep(ms).then(() => auth.withHeaders(() => Date.now() - start));
    const ends = await Promise.all(Array.from({ length: 10 }, (_, n) => endOf(n * 100)));
    expect(new Set(ends).size).toBe(1);
    expect(ends[0]).toBeLessThan(3500);
    expect(second).toHaveBeenCalledTimes(1);
  }),
);

test("a call that has its token does not go on to ask the fallback", () =>
  onVirtualTime(async () => {
    const { auth, first, second } = setUp();
    first.mockImplementation(error(429));
    const slowCall = () => auth.withHeaders(() => sleep(5000));
    await Promise.all([slowCall(), sleep(1000).then(slowCall)]);
    expect(second).toHaveBeenCalledTimes(1);
  }));

async function timed(world) {
  const start = Date.now();
  return [await status(world), Date.now() - start];
}

test("with the first silent and the fallback's key dead, only the first 401 is slow", () =>
  onVirtualTime(async () => {
    const world = Object.assign(setUp(), { accepts: "first" });
    const healthy = world.first.getMockImplementation();
    world.first.mockImplementation(silence);
    expect((await timed(world))[1]).toBeGreaterThan(5000);
    for (let call = 0; call < 30; call++) {
      const [result, ms] = await sleep(1000).then(() => timed(world));
      expect([result, ms < 100]).toEqual([401, true]);
    }

    world.first.mockImplementation(healthy);
    await sleep(6000).then(() => status(world));
    expect(await sleep(100).then(() => status(world))).toBe(200);
  }));

test.each([1, 2, 3, 4, 5])("is asked when the first answers %i reports, and then hangs", (count) =>
  onVirtualTime(async () => {
    const world = Object.assign(setUp(), { accepts: "second" });
    await world.auth.getToken();
    const healthy = world.first.getMockImplementation();
    for (let n = 0; n < count; n++) world.first.mockImplementationOnce(healthy);
    world.first.mockImplementation(silence);
    expect(await status(world)).toBe(200);
  }),
);

test("a token that the first gives while the fallback's is being tried is not wasted", () =>
  onVirtualTime(async () => {
    const { auth, first } = setUp();
    slowDown(first, 3600);
    const start = Date.now();
    const { status } = await auth.withHeaders(async ({ Authorization }) => {
      await sleep(500);
      return { status: Authorization === "first" ? 200 : 401 };
    });
    expect([status, Date.now() - start < 4500]).toEqual([200, true]);
  }));

test("a token that the fallback gives late does not replace the first's", () =>
  onVirtualTime(async () => {
    const { auth, first } = setUp();
    const healthy = first.getMockImplementation();
    first.mockImplementation(error(429));
    await auth.getToken();
    first.mockImplementation(healthy);
    await sleep(300_000);
    await auth.withHeaders(() => sleep(500));
    expect(await auth.getToken()).toBe("first");
  }));

test("takes over renewals from a silent first, though no call waits for one", () =>
  onVirtualTime(async () => {
    const world = Object.assign(setUp(), { accepts: "first second" });
    await world.auth.getToken();
    world.first.mockImplementation(silence);
    for (let n = 0; n < 300; n++) {
      expect(await sleep(2000).then(() => impatiently(world, 50))).toBe(200);
    }
  }));

test("is reached by the second of callers who all give up before their retries end", () =>
  onVirtualTime(async () => {
    const world = Object.assign(setUp(), { accepts: "second" });
    world.first.mockImplementation(error(429));
    const results = [];
    for (const _ of [1, 2]) results.push(await sleep(1000).then(() => impatiently(world, 400)));
    expect(results).toEqual(["TimeoutError", 200]);
  }));

test("one request that the first leaves unanswered costs no call its answer, though the fallback's key is dead", () =>
  onVirtualTime(async () => {
    const world = Object.assign(setUp(), { accepts: "first" });
    world.first.mockImplementationOnce(silence);
    expect(await status(world)).toBe(200);
  }));

test("is asked after the head start, though the first answers each retry at once", () =>
  onVirtualTime(async () => {
    const { auth, first } = setUp();
    const waking = { __type: "ResourceNotReadyException" };
    first.mockImplementation(async () => Response.json(waking, { status: 502 }));
    const start = Date.now();
    expect(await auth.getToken()).toBe("second");
    expect(Date.now() - start).toBeLessThan(3500);
  }));

test("a first that was silent is still waited for when the fallback fails", () =>
  onVirtualTime(async () => {
    const { auth, first, second } = setUp();
    const healthy = first.getMockImplementation();
    first.mockImplementation(silence);
    second.mockImplementation(error(403));
    await auth.getToken().catch(() => {});
    first.mockImplementation(healthy);
    await sleep(20_000);
    expect(await auth.getToken()).toBe("first");
  }));

test("after a 401, a first that only throttles is waited for when the fallback fails", () =>
  onVirtualTime(async () => {
    const world = setUp();
    const { auth, first, second } = world;
    const healthy = first.getMockImplementation();
    first.mockImplementation(error(429));
    expect(await auth.getToken()).toBe("second");
    second.mockImplementation(error(403));
    world.accepts = "first";
    const call = auth.fetch(DOORDASH);
    await sleep(200);
    first.mockImplementation(healthy);
    expect((await call).status).toBe(200);
  }));

test("a refusal shows that the first is up again, so the next call asks it alone", () =>
  onVirtualTime(async () => {
    const { auth, first, second } = setUp();
    first.mockImplementationOnce(error(429)).mockImplementationOnce(error(403));
    await expect(auth.getToken()).rejects.toMatchObject({ code: "AccessDenied" });
    expect(await auth.getToken()).toBe("first");
    expect(second).not.toHaveBeenCalled();
  }));

test("is not asked because a caller left in the middle of a report, however long ago", () =>
  onVirtualTime(async () => {
    const { auth, second } = setUp();
    await auth.getToken();
    expect((await auth.fetch(DOORDASH, abortAfter(10))).status).toBe(401);
    await sleep(300_000);
    expect(await auth.getToken()).toBe("first");
    expect(second).not.toHaveBeenCalled();
  }));

test("the other deployment's token serves after a 401 in its second half too, with both down", () =>
  onVirtualTime(async () => {
    const world = Object.assign(setUp(), { accepts: "first" });
    slowDown(world.first, 3600);
    await world.auth.withHeaders(() => sleep(1000));
    await sleep(200_000);
    world.first.mockImplementation(error(429));
    world.second.mockImplementation(error(429));
    expect(await status(world)).toBe(200);
  }));

test("a renewal takes the first's new token, and not the fallback's spare that is a second younger", () =>
  onVirtualTime(async () => {
    const { auth, first } = setUp();
    const healthy = first.getMockImplementation();
    first.mockImplementationOnce(() => sleep(3350).then(healthy));
    const start = Date.now();
    await auth.withHeaders(() => sleep(1000));
    await sleep(start + 150_000 - Date.now());
    const tokens = [await auth.getToken(), await sleep(10_000).then(auth.getToken)];
    expect([tokens, first.mock.calls.length]).toEqual([["first", "first"], 2]);
  }));
