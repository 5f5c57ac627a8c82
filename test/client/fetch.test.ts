import { Readable } from "node:stream";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { describe, expect, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { answerOnce, FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { advance, stopClock } from "../stand-ins/clock";
import { startDoorDash } from "../stand-ins/doordash";
import { NEW, OLD } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";

const DOORDASH = "https://openapi.doordash.com";

async function setUp() {
  stopClock();
  const aws = await startAws(undefined, { userAgent: "Shop/1.0" });
  await aws.store(OLD.json);
  const doordash = await startDoorDash(OLD);
  const auth = createDoorDashAuth({ functionName: FUNCTION_NAME, allowedOrigins: [doordash.url] });
  await auth.getToken();
  return {
    aws,
    doordash,
    auth,
    url: `${doordash.url}/drive/v2/deliveries`,
    post: (body: unknown = "order", init = {}) =>
      auth.fetch(doordash.url, { method: "POST", body, ...init }),
    invokes: () => aws.count("lambda:") - 1,
    async rotate() {
      await aws.store(NEW.json);
      doordash.keys = new Set([NEW]);
    },
  };
}

describe("after a 401", () => {
  test("with the key rotated and the old one deleted at once, each POST is accepted exactly once", async () => {
    const { doordash, post, invokes, rotate } = await setUp();
    doordash.intercept = async () => {
      if (doordash.requests.length === 50) await rotate();
    };
    const orders = Array.from({ length: 200 }, (_, n) => `order ${n}`);
    const responses = await Promise.all(orders.map((order) => post(order)));
    expect(responses.map(({ status }) => status)).toEqual(orders.map(() => 200));
    expect(doordash.accepted.map(({ body }) => body).sort()).toEqual(orders.sort());
    expect(doordash.requests.length).toBeGreaterThan(200);
    expect(invokes()).toBe(1);
  });

  test("a renewal that is under way with the old key does not use up the repeat", async () => {
    const { aws, doordash, auth, post, rotate } = await setUp();
    advance(250);
    await createDoorDashAuth({ functionName: FUNCTION_NAME }).getToken();
    doordash.intercept = async () => {
      doordash.intercept = undefined;
      await rotate();
      advance(25);
      auth.getToken();
    };
    aws.on("lambda:", (_, proceed) =>
      new Promise((resolve) => setTimeout(resolve, 100)).then(proceed),
    );
    expect((await post()).status).toBe(200);
    expect(
      aws.calls
        .filter(({ action }) => action.startsWith("lambda"))
        .slice(-2)
        .map(({ input }) => input),
    ).toEqual([{}, { rejectedKeyId: OLD.keyId }]);
  });

  test("a token that ran out on the way is replaced", async () => {
    const { doordash, post } = await setUp();
    doordash.intercept = () => void (doordash.requests.length === 1 && advance(400));
    expect((await post()).status).toBe(200);
    expect(doordash.requests).toHaveLength(2);
  });

  test("a key is dead after 6 reports in 5 s, and then costs no wait and an invoke each 5 s", async () => {
    const { doordash, post, invokes, rotate } = await setUp();
    doordash.keys.clear();
    const start = Date.now();
    expect(await (await post()).json()).toMatchObject({ code: "authentication_error" });
    expect([invokes(), Date.now() - start]).toEqual([6, 5000]);
    for (let n = 0; n < 100; n++) {
      advance(0.5);
      expect((await post()).status).toBe(401);
    }
    expect([doordash.requests.length, invokes(), Date.now() - start]).toEqual([101, 16, 55_000]);
    await rotate();
    advance(5);
    expect((await post()).status).toBe(200);
  });

  test("a caller's deadline that ends the search gives the 401, which shows that nothing was done", async () => {
    const { aws, doordash, post } = await setUp();
    doordash.keys.clear();
    const deadline = new AbortController();
    aws.on("lambda:", (_, proceed) => {
      deadline.abort(new DOMException("Late", "TimeoutError"));
      return proceed();
    });
    expect((await post("order", { signal: deadline.signal })).status).toBe(401);
  });

  test.each([
    ["fetch", (auth, url, init) => auth.fetch(url, init)],
    [
      "withHeaders",
      (auth, url, init) => auth.withHeaders((headers) => fetch(url, { ...init, headers })),
    ],
  ])("the 401 that %s hands back can be read after its signal has fired", async (_, call) => {
    const { aws, doordash, auth, url } = await setUp();
    doordash.keys.clear();
    const deadline = new AbortController();
    aws.on("lambda:", (_, proceed) => {
      deadline.abort(new DOMException("Late", "TimeoutError"));
      return proceed();
    });
    const response = await call(auth, url, { signal: deadline.signal });
    expect(response).toMatchObject({ status: 401, url, bodyUsed: false });
    expect(await response.clone().text()).toContain("authentication_error");
    expect(await response.json()).toMatchObject({ code: "authentication_error" });
    expect(response.bodyUsed).toBe(true);
  });

  test("a key that was dead a while ago gets a whole inquiry again", async () => {
    const { aws, doordash, post, rotate } = await setUp();
    doordash.keys.clear();
    await post();
    advance(31);
    await rotate();
    aws.on(
      "GetSecretValue",
      answerOnce(() => refusal("SomethingPassing")),
    );
    expect((await post()).status).toBe(200);
  });

  test("a token that DoorDash's clock ends early is replaced without a pause, time after time", async () => {
    const { doordash, post, invokes } = await setUp();
    doordash.aheadMs = 45_000;
    for (let n = 1; n <= 3; n++) {
      advance(260);
      const start = Date.now();
      expect([(await post()).status, invokes(), Date.now()]).toEqual([200, n, start]);
    }
  });

  test("what the caller changes after the call changes neither attempt", async () => {
    const { doordash, auth, rotate } = await setUp();
    await rotate();
    const init = { method: "GET", headers: { "x-mine": "1" } };
    const called = auth.fetch(doordash.url, init);
    init.method = "DELETE";
    init.headers["x-mine"] = "2";
    await called;
    const asCalled = { method: "GET", headers: { "x-mine": "1" } };
    expect(doordash.requests).toMatchObject([asCalled, asCalled]);
  });

  test("a POST is repeated whole although garbage is collected meanwhile", async () => {
    const { aws, doordash, post, rotate } = await setUp();
    await rotate();
    setFlagsFromString("--expose-gc");
    aws.on("lambda:", async (_, proceed) => {
      await vi.waitUntil(() => doordash.requests.length === 200, 10_000);
      for (let n = 0; n < 3; n++) {
        await new Promise((resolve) => setTimeout(resolve, 20));
        runInNewContext("gc")();
      }
      return proceed();
    });
    await Promise.all(Array.from({ length: 200 }, () => post()));
    expect(doordash.accepted.map(({ body }) => body)).toEqual(Array(200).fill("order"));
  });

  test("the caller gets the 401 if no new token can be had", async () => {
    const { aws, post, invokes, rotate } = await setUp();
    await rotate();
    aws.on("lambda:", () => refusal("AccessDeniedException", 403));
    for (let n = 0; n < 5; n++) expect((await post()).status).toBe(401);
    expect(invokes()).toBe(1);
  });

  test("a request is repeated only once with each key", async () => {
    const { doordash, post, rotate } = await setUp();
    await rotate();
    doordash.keys.clear();
    expect((await post()).status).toBe(401);
    expect(doordash.requests).toHaveLength(2);
  });

  test("a request is repeated three times at most, however many keys turn up", async () => {
    const { aws, doordash, post } = await setUp();
    doordash.keys.clear();
    doordash.intercept = async () => void (await aws.store(OLD.json));
    expect((await post()).status).toBe(401);
    expect(doordash.requests).toHaveLength(4);
  });

  test.each([
    ["a web stream", () => new Blob(["order"]).stream()],
    ["a Node stream", () => Readable.from([Buffer.from("order")])],
  ])("%s is not sent twice, and the next call has the new key", async (_, stream) => {
    const { doordash, post, rotate } = await setUp();
    await rotate();
    expect((await post(stream(), { duplex: "half" })).status).toBe(401);
    expect((await post(stream(), { duplex: "half" })).status).toBe(200);
    expect(doordash.requests.map(({ body }) => body)).toEqual(["order", "order"]);
  });

  test("a POST that was taken and redirected is not repeated, and the next has the new key", async () => {
    const { doordash, post, rotate } = await setUp();
    await rotate();
    doordash.intercept = ({ method }, response) =>
      method === "POST" && response.writeHead(303, { location: "/made" }).end();
    expect((await post()).status).toBe(401);
    expect(doordash.requests.map(({ method }) => method)).toEqual(["POST", "GET"]);
    expect((await post()).status).toBe(200);
  });
});

test.each([403, 429, 500, 503])("a %i repeats nothing", async (status) => {
  const { doordash, post, invokes } = await setUp();
  doordash.intercept = (_, response) => response.writeHead(status).end();
  expect((await post()).status).toBe(status);
  expect([doordash.requests.length, invokes()]).toEqual([1, 0]);
});

describe("as in standard fetch", () => {
  const init = {
    method: "PUT",
    body: "order",
    headers: { "X-Mine": "1", "User-Agent": "Mine/2", Authorization: "old" },
  };

  test.each([
    ["a string", (url) => [url, init]],
    ["a URL", (url) => [new URL(url), { ...init, headers: new Headers(init.headers) }]],
    ["a Request", (url) => [new Request(url, init)]],
    ["a Request and an init", (url) => [new Request(url, { headers: { "X-Gone": "1" } }), init]],
    ["a Request as init", (url) => [url, new Request(url, init)]],
  ])("%s is sent with the caller's headers", async (_, args) => {
    const { doordash, auth, url } = await setUp();
    expect((await auth.fetch(...args(url))).status).toBe(200);
    const [{ headers, ...request }] = doordash.accepted;
    expect(request).toEqual({ method: "PUT", path: "/drive/v2/deliveries", body: "order" });
    expect(headers).toMatchObject({ "x-mine": "1", "user-agent": "Mine/2", "auth-version": "v2" });
    expect(headers).not.toHaveProperty("x-gone");
  });

  test.each([
    ["a Request", (url) => [new Request(url, init)]],
    ["bytes", (url) => [url, { method: "POST", body: Buffer.from("order") }]],
    ["a form", (url) => [url, { method: "POST", body: new URLSearchParams({ a: "order" }) }]],
  ])("%s is repeated whole", async (_, args) => {
    const { doordash, auth, url, rotate } = await setUp();
    await rotate();
    expect((await auth.fetch(...args(url))).status).toBe(200);
    const [first, second] = doordash.requests;
    expect(second.body).toContain("order");
    expect(second).toEqual({
      ...first,
      headers: { ...first.headers, authorization: expect.any(String) },
    });
  });

  test.each(["init", "Request"])(
    "a signal on the %s ends a silent call, and nothing is repeated",
    async (where) => {
      const { doordash, auth, url } = await setUp();
      const controller = new AbortController();
      doordash.intercept = () => !controller.abort("mine");
      const options = { ...init, signal: controller.signal };
      const args = where === "init" ? [url, options] : [new Request(url, options)];
      await expect(auth.fetch(...args)).rejects.toBe("mine");
      expect(doordash.requests).toHaveLength(1);
    },
  );

  test("a signal ends one caller's wait for a token, and no one else's", async () => {
    const { aws, doordash, post } = await setUp();
    advance(600);
    const controller = new AbortController();
    aws.on("lambda:", (_, proceed) => {
      controller.abort("mine");
      return proceed();
    });
    const results = await Promise.allSettled([post("a", { signal: controller.signal }), post("b")]);
    expect(results).toMatchObject([{ reason: "mine" }, { value: { status: 200 } }]);
    expect(doordash.requests.map(({ body }) => body)).toEqual(["b"]);
  });
});

test("a POST is repeated under a fetch that turns every body into a stream, as Next.js 16.5 does", async () => {
  const { doordash, post, rotate } = await setUp();
  await rotate();
  const realFetch = fetch;
  vi.stubGlobal("fetch", async (input, init) => {
    const { url, method, headers, body, credentials } = new Request(input, init);
    const response = await realFetch(url, { method, headers, body, credentials, duplex: "half" });
    // Node 24.14 does this itself.
    if (response.status === 401 && credentials !== "omit") throw new TypeError("fetch failed");
    return response;
  });
  expect((await post()).status).toBe(200);
  expect(doordash.accepted).toMatchObject([{ body: "order" }]);
});

test("under a fetch like Next.js's, no token is cached, and a POST keeps its length and is repeated", async () => {
  const { aws, doordash, rotate } = await setUp();
  const cache = new Map();
  async function patched(input, init) {
    if (input instanceof Request) {
      const { url, method, body } = input;
      return fetch(new Request(url, { method, body, duplex: "half" }), init);
    }
    if (init.cache === "no-store" || !cache.has(input))
      cache.set(input, await (await fetch(input, init)).text());
    return new Response(cache.get(input));
  }
  const auth = createDoorDashAuth({ url: aws.url, allowedOrigins: [doordash.url], fetch: patched });
  await auth.getToken();
  await rotate();
  expect((await auth.fetch(doordash.url, { method: "POST", body: "order" })).status).toBe(200);
  expect(doordash.accepted).toMatchObject([{ body: "order", headers: { "content-length": "5" } }]);
});

describe("the token reaches no other origin", () => {
  test.each([
    "https://openapi.doordash.com.example.com/",
    "https://openapi.doordash.com@example.com/",
    "https://example.com\\@openapi.doordash.com/",
    "https://example.com/https://openapi.doordash.com",
    "https://evilopenapi.doordash.com/",
    "https://openapi.doordash.com:8443/",
    "https://openapi.dооrdash.com/",
    "http://openapi.doordash.com/",
    "blob:https://openapi.doordash.com/x",
    "data:,x",
  ])("by the look-alike %s", async (url) => {
    const fetch = vi.fn();
    const auth = createDoorDashAuth({ url: "http://127.0.0.1:1", fetch });
    await expect(auth.fetch(url)).rejects.toMatchObject({ code: "OriginNotAllowed" });
    expect(fetch).not.toHaveBeenCalled();
  });

  test.each([302, 307])("by a %i redirect", async (status) => {
    const { doordash, post, invokes } = await setUp();
    const elsewhere = await startDoorDash();
    doordash.intercept = (_, response) =>
      response.writeHead(status, { location: elsewhere.url }).end();
    await post();
    expect(elsewhere.requests).toHaveLength(1);
    expect(elsewhere.requests[0].headers).not.toHaveProperty("authorization");
    // Its 401 says nothing about the key.
    expect(invokes()).toBe(0);
  });

  test("and by default reaches DoorDash's", async () => {
    const { aws } = await setUp();
    const fetch = vi.fn(async () => new Response());
    await createDoorDashAuth({ functionName: FUNCTION_NAME, fetch }).fetch(
      "https://openapi.doordash.com/drive/v2",
    );
    const { headers } = new Request(...fetch.mock.calls[0]);
    expect(headers.get("authorization")).toMatch(/^Bearer eyJ/);
    expect(headers.get("user-agent")).toBe(aws.environment.DOORDASH_JWT_USER_AGENT);
  });
});

const EACH_MINUTE = { next: { revalidate: 60, tags: ["menu"] } };
const NEVER = { cache: "no-store", next: { revalidate: 0, tags: ["menu"] } };

test.each([
  ["a GET", [DOORDASH], { cache: "no-store" }],
  [
    "a POST",
    [DOORDASH, { method: "POST", body: "order", cache: undefined }],
    { cache: "no-store" },
  ],
  ["a Request", [new Request(DOORDASH)], { cache: "no-store" }],
  ["tags alone", [DOORDASH, { next: { tags: [] } }], { cache: "no-store", next: { tags: [] } }],
  ["a mode in the init", [DOORDASH, { cache: "default" }], { cache: "default" }],
  ["a Request's mode", [new Request(DOORDASH, { cache: "force-cache" })], { cache: "force-cache" }],
  ["a GET with revalidate", [DOORDASH, EACH_MINUTE], EACH_MINUTE],
  [
    "revalidate: false",
    [DOORDASH, { next: { revalidate: false } }],
    { next: { revalidate: false } },
  ],
  ["a POST with revalidate", [DOORDASH, { method: "POST", ...EACH_MINUTE }], NEVER],
  ["a PUT Request with revalidate", [new Request(DOORDASH, { method: "PUT" }), EACH_MINUTE], NEVER],
])("Next.js's fetch is told how to cache %s", async (_, args, told) => {
  const aws = await startAws();
  await aws.store(OLD.json);
  const fetch = vi.fn(async () => new Response());
  await createDoorDashAuth({ functionName: FUNCTION_NAME, fetch }).fetch(...args);
  const { cache, next } = fetch.mock.calls[0][1];
  expect({ cache, next }).toEqual(told);
});
