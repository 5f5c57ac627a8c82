import { createHash } from "node:crypto";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DEFAULT_SETTINGS } from "../../lambda/contract/settings";
import { createHandler } from "../../lambda/handler";
import { urlEvent } from "../stand-ins/aws";
import { judge } from "../stand-ins/doordash";
import { madeUpKey, NEW, OLD, SECRET_MARK } from "../stand-ins/keys";

function setUp(settings = {}) {
  const state = { now: Date.now(), key: OLD, versionId: "v1", lines: [] };
  const handler = createHandler({
    keySource: async () =>
      state.failure ?? {
        key: state.key,
        versionId: state.versionId,
        createdAt: state.now - 90_000,
      },
    clock: () => state.now,
    settings: { ...DEFAULT_SETTINGS, ...settings },
    functionName: "tokens",
    log: (line) => state.lines.push(line),
  });
  return { handler, state };
}

const post = (body: string) => urlEvent("POST", { body });
const get = (queryStringParameters?: object) => urlEvent("GET", { queryStringParameters });
const HEADERS = { "Content-Type": "application/json", "Cache-Control": "no-store" };

test.each([[undefined], [null], [{}]])("a payload of %j means the defaults", async (payload) => {
  const response = await setUp().handler(payload);
  expect(response.expiresIn).toBe(300);
  expect(judge(response.token, [OLD])).toBe(OLD);
});

test.each([
  [[]],
  [{ ttlSeconds: null }],
  [{ rejectedKeyId: null }],
  [{ ttlSeconds: null, rejectedKeyId: "" }],
])("%j, as a serializer writes unset fields, is a plain request both ways in", async (payload) => {
  const { handler, state } = setUp();
  const plain = await handler({});
  state.key = NEW;
  expect(await handler(payload)).toEqual(plain);
  expect(JSON.parse((await handler(post(JSON.stringify(payload)))).body)).toEqual(plain);
});

test("every way in gives the same answer", async () => {
  const { handler } = setUp({ userAgent: "Shop/1.0" });
  const direct = await handler({ ttlSeconds: 600 });
  expect(direct).toMatchObject({ expiresIn: 600, headers: { "User-Agent": "Shop/1.0" } });
  for (const event of [
    get({ ttlSeconds: "600" }),
    post('{"ttlSeconds":600}'),
    post('\ufeff{"ttlSeconds":600}\r\n'),
    urlEvent("POST", { body: btoa('{"ttlSeconds":600}'), isBase64Encoded: true }),
    urlEvent("POST", { body: "", queryStringParameters: { ttlSeconds: "600" } }),
  ]) {
    expect(await handler(event)).toEqual({
      statusCode: 200,
      headers: HEADERS,
      body: JSON.stringify(direct),
    });
  }
});

test("a token is reused only for the same key, ttl and second", async () => {
  const { handler, state } = setUp();
  const first = await handler({});
  expect(await handler({})).toBe(first);
  expect((await handler({ ttlSeconds: 5 })).expiresIn).toBe(5);
  state.key = NEW;
  expect((await handler({ rejectedKeyId: OLD.keyId })).keyId).toBe(NEW.keyId);
  state.now += 1000;
  expect((await handler({})).issuedAt).toBe(first.issuedAt + 1);
});

describe("a bad request", () => {
  test.each([
    ...[0, -1, 1.5, 601, "60", "", false, [60]].map((ttlSeconds) => [
      { ttlSeconds },
      "ttlSeconds must be a whole number from 1 to 600",
    ]),
    [{ rejectedKeyId: "x" }, "rejectedKeyId must be a UUID"],
    [{ ttl: 60 }, 'Unknown field "ttl"'],
    [{ aud: "other" }, 'Unknown field "aud"'],
    [JSON.parse('{"__proto__":{}}'), 'Unknown field "__proto__"'],
    [{ ttl: null }, 'Unknown field "ttl"'],
    [{ rejectedKeyId: " " }, "rejectedKeyId must be a UUID"],
    [[{}], "must be a JSON object"],
    ["text", "must be a JSON object"],
  ])("%j is refused by name, both ways in", async (payload, message) => {
    const { handler } = setUp({ maxTtlSeconds: 600 });
    const refusal = { code: "InvalidRequest", message: expect.stringContaining(message) };
    await expect(handler(payload)).rejects.toMatchObject({ ...refusal, name: "InvalidRequest" });
    const { statusCode, body } = await handler(post(JSON.stringify(payload)));
    expect([statusCode, JSON.parse(body)]).toEqual([400, refusal]);
  });

  test.each([
    [400, "InvalidRequest", post("{")],
    [400, "InvalidRequest", get({ ttlSeconds: "60,60" })],
    [400, "InvalidRequest", get({ ttlSeconds: "1e2" })],
    [
      400,
      "InvalidRequest",
      { ...post('{"ttlSeconds":1}'), queryStringParameters: { ttlSeconds: "2" } },
    ],
    [404, "NotFound", urlEvent("GET", { rawPath: "/token" })],
    [405, "MethodNotAllowed", urlEvent("PUT")],
    [413, "RequestTooLarge", post("{}".padEnd(4097))],
    [413, "RequestTooLarge", get({ x: "x".repeat(4097) })],
  ])("on the URL gets %i %s", async (statusCode, code, event) => {
    const response = await setUp().handler(event);
    expect(response).toMatchObject({ statusCode, headers: HEADERS });
    expect(JSON.parse(response.body).code).toBe(code);
  });

  test("is too large only above 4 KiB", async () => {
    const { handler } = setUp();
    expect((await handler(post("{}".padEnd(4096)))).statusCode).toBe(200);
    await expect(handler({ x: "x".repeat(4097) })).rejects.toMatchObject({
      name: "RequestTooLarge",
    });
  });
});

describe("the log", () => {
  test("says who was given which token", async () => {
    const { handler, state } = setUp();
    const { token, expiresAt } = JSON.parse((await handler(get(), { awsRequestId: "r-1" })).body);
    await handler({}, { awsRequestId: "r-2" });
    const shared = {
      outcome: "Issued",
      keyId: OLD.keyId,
      secretVersion: "v1",
      expiresAt,
      tokenSha256: createHash("sha256").update(token).digest("hex"),
      FunctionName: "tokens",
      TokensIssued: 1,
      KeyAge: 90,
      _aws: expect.anything(),
    };
    expect(state.lines.map((line) => JSON.parse(line))).toEqual([
      {
        ...shared,
        via: "url",
        requestId: "r-1",
        caller: get().requestContext.authorizer.iam.userArn,
      },
      { ...shared, via: "invoke", requestId: "r-2" },
    ]);
  });

  test("holds no signing secret that a caller sends", async () => {
    const { handler, state } = setUp();
    const secret = OLD.signingSecret;
    for (const event of [
      post(secret),
      post(OLD.json),
      get({ [secret]: "" }),
      get({ ttlSeconds: secret }),
    ]) {
      expect((await handler(event)).body).not.toContain(SECRET_MARK);
    }
    expect(state.lines.join()).not.toContain(SECRET_MARK);
  });

  test("cannot be broken or forged by a caller's text", async () => {
    const forgeries = [
      '"}\n{"outcome":"Issued"}',
      '","TokenFailures":1,"x":"',
      "\r\u2028\u001b[2J",
      "\\",
      "_aws",
    ];
    const text = fc.oneof(fc.constantFrom(...forgeries), fc.string({ unit: "binary" }));
    const value = fc.oneof(text, fc.jsonValue());
    const event = fc.oneof(
      fc.dictionary(text, value, { minKeys: 1 }),
      fc.record({
        rawPath: fc.oneof(fc.constant("/"), value),
        body: value,
        queryStringParameters: fc.oneof(fc.constant(null), fc.dictionary(text, text), value),
        requestContext: fc.record({
          http: fc.record({ method: fc.oneof(fc.constant("GET"), value) }),
          authorizer: fc.record({ iam: fc.record({ userArn: value }) }),
        }),
      }),
    );
    const property = fc.asyncProperty(event, async (event) => {
      const { handler, state } = setUp();
      const answer = await handler(event).catch((error) => error);
      expect(state.lines).toEqual([expect.stringMatching(/^[ -~]+\n$/)]);
      const line = JSON.parse(state.lines[0]);
      expect(line.outcome).toBe(answer.code ?? JSON.parse(answer.body).code ?? "Issued");
      expect(line).not.toHaveProperty("TokenFailures");
      // The runtime logs a thrown message too.
      expect(answer.message ?? "").toMatch(/^[ -~]*$/);
    });
    await fc.assert(property, { seed: 5, numRuns: 1000 });
  });
});

test("any rejected key id makes it read again, and keyVersion shows a secret mended under one id", async () => {
  const { handler, state } = setUp();
  const before = await handler({});
  state.versionId = "v2";
  const after = await handler({ rejectedKeyId: NEW.keyId });
  expect(after.keyId).toBe(before.keyId);
  expect(after.keyVersion).not.toBe(before.keyVersion);
});

test("a report counts as a rejection only if its key is still current after a good read", async () => {
  const { handler, state } = setUp();
  await handler({ rejectedKeyId: OLD.keyId });
  await handler({});
  await handler({ rejectedKeyId: NEW.keyId });
  state.now += 1000;
  state.failure = { error: new Error("down"), revoked: false };
  await handler({ rejectedKeyId: OLD.keyId });
  const lines = state.lines.map((line) => JSON.parse(line));
  expect(lines.map(({ rejectedKeyId, KeyRejections }) => [rejectedKeyId, KeyRejections])).toEqual([
    [OLD.keyId, 1],
    [undefined, undefined],
    [NEW.keyId, undefined],
    [OLD.keyId, undefined],
  ]);
});

test("a rejected key id in capitals is the same id, in the log and in the count", async () => {
  const key = madeUpKey(10);
  const { handler, state } = setUp();
  state.key = key;
  await handler({ rejectedKeyId: key.keyId.toUpperCase() });
  expect(key.keyId.toUpperCase()).not.toBe(key.keyId);
  expect(JSON.parse(state.lines[0])).toMatchObject({ rejectedKeyId: key.keyId, KeyRejections: 1 });
});

test("an error of our own is logged by its name, and without its message", async () => {
  const { handler, state } = setUp();
  Object.defineProperty(state, "key", {
    get() {
      throw new RangeError(OLD.signingSecret);
    },
  });
  await expect(handler({})).rejects.toThrow(RangeError);
  expect(JSON.parse(state.lines[0])).toMatchObject({
    outcome: "InternalError",
    message: "RangeError",
    TokenFailures: 1,
  });
  expect(state.lines[0]).not.toContain(SECRET_MARK);
});
