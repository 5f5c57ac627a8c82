import { createHash, createHmac } from "node:crypto";
import fc from "fast-check";
import { beforeEach, expect, test } from "vitest";
import cases from "../cases/tokens.json";
import { cli } from "../stand-ins/cli";
import { stopClock } from "../stand-ins/clock";
import { scratchFile } from "../stand-ins/processes";

const { expected: GOOD, key } = cases;
const BYTES = Buffer.from(key.signing_secret, "base64url");
const [HEADER, CLAIMS] = GOOD.split(".", 2).map((part) =>
  JSON.parse(Buffer.from(part, "base64url").toString()),
);

function sign(header = {}, claims = {}, hmacKey: string | Buffer = BYTES, encoding = "base64url") {
  const parts = [
    { ...HEADER, ...header },
    { ...CLAIMS, ...claims },
  ];
  const signed = parts
    .map((part) => Buffer.from(JSON.stringify(part)).toString("base64url"))
    .join(".");
  return `${signed}.${createHmac("sha256", hmacKey).update(signed).digest(encoding)}`;
}

let keyFile: string;
beforeEach(() => {
  stopClock(cases.now * 1000);
  keyFile = scratchFile(JSON.stringify(key));
});

async function problemsIn(pasted: string | Buffer) {
  const { code, stdout } = await cli(["inspect", "--json", "--key", keyFile], pasted);
  const { findings } = JSON.parse(stdout);
  expect(code).toBe(findings.length > 0 ? 1 : 0);
  for (const { fix } of findings) expect(fix).toMatch(/^[A-Z].+\.$/);
  return findings.map(({ problem }) => problem);
}

test.each(cases.sound)("passes $name", async ({ token }) => {
  expect(await problemsIn(token)).toEqual([]);
});

const PROBLEMS = [
  "The token is signed with the signing secret's text instead of its decoded bytes.",
  "dd-ver is spelled dd_ver.",
  "typ is missing.",
  "kid is in the header, and belongs in the claims.",
  "aud is missing.",
  "The token lives 3600 s, and 1800 s is the limit.",
  "iat is 120 s in the future.",
  "iat and exp are in milliseconds.",
  "The token expired 600 s ago.",
  "iss and kid are swapped.",
];
test.each(cases.broken.map((broken, n) => ({ ...broken, problem: PROBLEMS[n] })))(
  "finds just this: $finding",
  async ({ token, problem }) => {
    expect(await problemsIn(token)).toEqual([problem]);
  },
);

test("finds every mistake when there are several", async () => {
  const token = sign(
    { typ: undefined },
    { aud: undefined, exp: CLAIMS.iat + 3600 },
    key.signing_secret,
  );
  expect(await problemsIn(token)).toEqual([2, 4, 5, 0].map((n) => PROBLEMS[n]));
});

test.each([
  [
    "which drops its - and _",
    sign({}, {}, Buffer.from(key.signing_secret.replace(/[-_]/g, ""), "base64")),
  ],
  ["turned into a string", sign({}, {}, BYTES.toString())],
  ["an id instead", sign({}, {}, key.key_id)],
  ["is not this key's", sign({}, {}, "another")],
  ["in hexadecimal", sign({}, {}, BYTES, "hex")],
  ["in standard base64", sign({}, {}, BYTES, "base64")],
  ["signature is 0 bytes", GOOD.replace(/[^.]+$/, "")],
  ["signature is 31 bytes", GOOD.slice(0, -1)],
  ['alg is not "HS256"', sign({ alg: "none" })],
  ["exp is not after iat", sign({}, { exp: 300 })],
  ["iat is not a number", sign({}, { iat: "2023-11-14" })],
  ["kid is not your key_id", sign({}, { kid: key.signing_secret })],
  ["iss is not this key's", sign({}, { iss: key.key_id.replace("b", "c") })],
])("finds: %s", async (problem, token) => {
  expect(await problemsIn(token)).toEqual([expect.stringContaining(problem)]);
});

test.each([
  `Authorization: Bearer ${GOOD}\nauth-version: v2\n`,
  `curl -H "Authorization: Bearer ${GOOD}" https://openapi.doordash.com/drive/v2`,
  JSON.stringify({ token: GOOD, headers: { Authorization: `Bearer ${GOOD}` } }),
  `TOKEN=${GOOD}`,
  `AUTH_TOKEN: ${GOOD}`,
  `{b'authorization': b'bearer ${GOOD}'}`,
  `Authorization: Bearer\n  ${GOOD}`,
  `Bearer ${GOOD.replace(/.{76}/g, "$&\r\n  ")}`,
  `Authorization: Bearer ${GOOD.replace(/.{80}/g, "$&\n")}\nauth-version: v2\n`,
  GOOD.replace(/.{10}$/, "\n$&"),
  Buffer.from(`\ufeff${GOOD}\r\n`, "utf16le"),
])("finds the token in %j", async (pasted) => {
  expect(await problemsIn(pasted)).toEqual([]);
});

test.each([
  [`Authentication: Bearer ${GOOD}`, "not named Authorization"],
  [`curl -H 'Authorisation: Bearer ${GOOD}'`, "not named Authorization"],
  [`Authorization: ${GOOD}`, "Bearer is missing"],
  [JSON.stringify({ authorization: GOOD }), "Bearer is missing"],
  [`Authorization: Bearer Bearer ${GOOD}`, "there twice"],
  [`Bearer Bearer ${GOOD}`, "there twice"],
  [`Authorization: Basic ${GOOD}`, "scheme is not Bearer"],
  [`Authorization: Bearer${GOOD}`, "other than a space"],
  [`Authorization: Bearer "${GOOD}"`, "other than a space"],
  [`{'Authorization': "Bearer b'${GOOD}'"}`, "Python's bytes"],
  [`b'${GOOD}'`, "Python's bytes"],
])("judges the header in %j", async (pasted, problem) => {
  expect(await problemsIn(pasted)).toEqual([expect.stringContaining(problem)]);
});

test.each([
  ["an empty key", ""],
  ['placeholder "undefined"', Buffer.from("undefined", "base64")],
  ['placeholder "{signing_secret}"', "{signing_secret}"],
])("names %s as the HMAC key, without --key too", async (problem, hmacKey) => {
  expect(await problemsIn(sign({}, {}, hmacKey))).toEqual([expect.stringContaining(problem)]);
  expect((await cli("inspect", sign({}, {}, hmacKey))).stdout).toContain(problem);
});

test("prints the SHA-256 that the log has, and says what it did not check", async () => {
  const { code, stdout } = await cli(["inspect", "Bearer", GOOD]);
  expect(code).toBe(0);
  expect(stdout).toContain(createHash("sha256").update(GOOD).digest("hex"));
  expect(stdout).toContain("Add --key");
});

test.each([
  ["nothing", "", "no token here"],
  ["a key", JSON.stringify(key), "no token here"],
  ["two tokens", `${GOOD} ${cases.sound[0].token}`, "more than one"],
  ["70,000 characters", GOOD.padEnd(70_000), "over 64 KiB"],
])("refuses %s clearly", async (_, pasted, message) => {
  expect(await cli("inspect", pasted)).toEqual({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});

test("whatever is pasted, gives a verdict or a refusal, without control characters or the secret", async () => {
  const names = fc.constantFrom(
    ...Object.keys({ ...HEADER, ...CLAIMS }),
    "dd\u001bver",
    "__proto__",
  );
  const values = fc.oneof(
    fc.jsonValue(),
    fc.constantFrom("\u001b[2J\u009b", key.signing_secret, { toString: 1 }),
  );
  const members = fc.dictionary(names, values);
  const tokens = fc.tuple(members, members).map(([header, claims]) => sign(header, claims));
  const property = fc.asyncProperty(
    fc.oneof(tokens, fc.uint8Array().map(Buffer.from)),
    async (pasted) => {
      const { stdout, stderr } = await cli(["inspect", "--key", keyFile], pasted);
      expect(stdout + stderr).toMatch(/^(SHA-256|error: There is no token)[ -~\n]+$/);
      expect(stdout).not.toContain("v7");
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 400 });
});
