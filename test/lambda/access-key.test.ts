import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fieldNamed, readAccessKey, writeAccessKey } from "../../lambda/contract/access-key";
import { findNamedValues } from "../../lambda/contract/named-values";
import cases from "../cases/access-keys.json";
import configFiles from "../cases/config-files.json";
import { SAVED_FORMS } from "../cases/saved-forms";
import { OLD } from "../stand-ins/keys";

const { developer_id: D, key_id: K, signing_secret: S } = cases.key;
const json = JSON.stringify(cases.key);
const withField = (field: string, value: unknown) =>
  JSON.stringify({ ...cases.key, [field]: value });

function outcome(input: string | Uint8Array) {
  try {
    return { key: JSON.parse(writeAccessKey(readAccessKey(input))) };
  } catch (error) {
    expect(error).toMatchObject({ code: "KeyInvalid" });
    return { message: error.message };
  }
}

test("stored format 1 opens whole, and is what gets written", () => {
  const stored = `{"developer_id":"${D}","key_id":"${K}","signing_secret":"${S}"}`;
  expect(readAccessKey(stored)).toEqual({ developerId: D, keyId: K, signingSecret: S });
  expect(writeAccessKey(readAccessKey(stored))).toBe(stored);
});

test.each(Object.entries(SAVED_FORMS))("reads %s", (_, input) => {
  expect(outcome(input)).toEqual({ key: cases.key });
});

test.each([
  [0, K],
  [1, "cccccccc-3333-4333-8333-333333333333"],
])(
  "of two stored keys, which the CLI refuses, the unqualified one stays in use (%i)",
  (n, keyId) => {
    const { text } = configFiles.refused[n];
    const secret = text.match(/^DOORDASH_SIGNING_SECRET=(.*)/m)[1];
    expect(outcome(text)).toEqual({
      key: { developer_id: D, key_id: keyId, signing_secret: secret },
    });
  },
);

test.each([
  ["signing_secret is empty", withField("signing_secret", null)],
  [
    "signing_secret is empty",
    `DD_DEVELOPER_ID=${D}\nDD_KEY_ID=${K}\nDD_SIGNING_SECRET=\n${"A".repeat(44)}=`,
  ],
  [
    "signing_secret is a placeholder",
    withField("signing_secret", "PASTE_THE_SIGNING_SECRET_FROM_THE_PORTAL_HERE_OK"),
  ],
  ["signing_secret is a placeholder", withField("signing_secret", "x".repeat(43))],
  ["signing_secret is not base64", withField("signing_secret", `SIGNING_SECRET=${S}`)],
  ["signing_secret is not base64", withField("signing_secret", `${S}AA`)],
  ["signing_secret is not base64", withField("signing_secret", `${S} ${S}`)],
  ["key_id is a placeholder", withField("key_id", "00000000-0000-0000-0000-000000000000")],
  ["developer_id is a placeholder", withField("developer_id", "<your id>")],
  ["developer_id is not a UUID", withField("developer_id", 7)],
  ["key_id has two different values", json.replace("{", `{"key_id":"${D}",`)],
  ["key_id has two different values", `[${json},${OLD.json}]`],
  ["over 64 KiB", json.padEnd(65_537)],
])("refuses: %s", (message, input) => {
  expect(outcome(input).message).toContain(message);
});

describe("for any input", () => {
  const pieces = fc.constantFrom(
    D,
    K,
    S,
    json,
    "developer_id",
    "key_id",
    "signing_secret",
    ..."\"'\\:=,{}#\n ",
  );
  const soup = fc
    .array(fc.oneof(pieces, fc.string()), { maxLength: 30 })
    .map((parts) => parts.join(""));
  const damaged = fc
    .tuple(fc.constantFrom(...cases.accepted), fc.nat(220), fc.nat(5), fc.string({ maxLength: 3 }))
    .map(([{ text }, at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut));

  test("gives a whole key or a named error, and quotes no secret", () => {
    const property = fc.property(fc.oneof(soup, damaged, fc.uint8Array()), (input) => {
      const { key, message } = outcome(input);
      if (key) {
        expect(Buffer.from(key.signing_secret, "base64url").length).toBeGreaterThanOrEqual(32);
        expect(outcome(JSON.stringify(key))).toEqual({ key });
      } else {
        expect(message).toMatch(/developer_id|key_id|signing_secret/);
        expect(message).not.toContain("v7");
      }
    });
    fc.assert(property, { seed: 2, numRuns: 5000 });
  });

  test("no other field changes what JSON is read as", () => {
    const others = fc.dictionary(
      fc.string().map((name) => `x${name}`),
      fc.oneof(soup, fc.jsonValue({ maxDepth: 1 })),
    );
    const property = fc.property(others, fc.constantFrom(0, 2), (fields, indent) => {
      expect(outcome(JSON.stringify({ ...fields, ...cases.key }, null, indent))).toEqual({
        key: cases.key,
      });
    });
    fc.assert(property, { seed: 3, numRuns: 1000 });
  });

  const units = [..."\"'“\\: \n#a", "key_id"];
  const patterns = units.flatMap((first, n) => units.slice(n).map((second) => first + second));

  test.each(patterns)("does not go quadratic on a long run of %j", (pattern) => {
    // Far over the reader's size limit, so that a quadratic scan would take minutes and not
    // milliseconds. The timeout is there only to end one.
    const run = pattern.repeat(400_000 / pattern.length);
    const scan = () =>
      [run, `key_id:${run}`].map((text) => findNamedValues(`${text}!`, fieldNamed));
    expect(runInNewContext("scan()", { scan }, { timeout: 20_000 })).toHaveLength(2);
  });
});
