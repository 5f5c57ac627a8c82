import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { writeAccessKey } from "../../lambda/contract/access-key";
import { findEntries } from "../../lib/cli/key-reader/entries";
import { findKey } from "../../lib/cli/key-reader/find-key";
import { namesAField } from "../../lib/cli/key-reader/parts";
import cases from "../cases/config-files.json";
import { SAVED_FORMS } from "../cases/saved-forms";
import { cli } from "../stand-ins/cli";
import { judge } from "../stand-ins/doordash";
import { madeUpKey, NEW, OLD, SECRET_MARK, THIRD } from "../stand-ins/keys";

const { developer_id: D, key_id: K, signing_secret: S } = cases.key;
const OTHER = THIRD.signingSecret;
const IDS = `developer_id = "${D}"\nkey_id = "${K}"\n`;
const FOREIGN = `signing_secret = "${OTHER}"`;
const variables = (prefix: string, key = cases.key, suffix = "") =>
  Object.entries(key)
    .map(([field, value]) => `${prefix}${field.toUpperCase()}${suffix}=${value}\n`)
    .join("");

function outcome(input: string | Uint8Array) {
  try {
    return { key: JSON.parse(writeAccessKey(findKey(input))) };
  } catch ({ message }) {
    expect(message).toMatch(/developer_id|key_id|signing_secret/);
    expect(message).not.toMatch(new RegExp(`v7-_v7|${SECRET_MARK}`));
    return { message };
  }
}

test.each([
  ...[...cases.accepted, ...cases.either].map(({ name, text }) => [name, text]),
  ...Object.entries(SAVED_FORMS),
  ["a qualifier at the end", variables("DOORDASH_", cases.key, "_SANDBOX")],
  [
    "a webhook's secret beside it",
    `DOORDASH_WEBHOOK_SIGNING_SECRET=${OTHER}\nDOORDASH_SECRET=${OTHER}\n${variables("DOORDASH_")}`,
  ],
  [
    "a developer id that keys share",
    `DOORDASH_DEVELOPER_ID=${D}\nDOORDASH_DRIVE_KEY_ID=${K}\nDOORDASH_DRIVE_SECRET=${S}`,
  ],
  [
    "a second key that is not filled in",
    `${variables("DOORDASH_")}DOORDASH_PROD_KEY_ID=\nDOORDASH_PROD_SIGNING_SECRET=<fill in>`,
  ],
  [
    "a compose file",
    `services:\n  doordash-webhooks:\n    environment:\n      - SIGNING_SECRET=${OTHER}\n${variables("      - DOORDASH_")}`,
  ],
  [
    "TOML",
    `[slack]\nsigning_secret = "${OTHER}"\n[vendors.doordash]\ndeveloper_id = "${D}"\nkey_id = "${K}"\nsecret = "${S}"\n[app]\nsecret = "${OTHER}"`,
  ],
  [
    "nested JavaScript",
    `export default {\n/* keyId: "${OLD.keyId}" */\nslack: { signingSecret: "${OTHER}" },\ndoorDash: { developerId: "${D}", keyId: "${K}", signingSecret: "${S}" } };`,
  ],
  [
    "nested PHP",
    `return ['app' => ['secret' => '${OTHER}'], 'doordash' => ['developer_id' => '${D}', 'key_id' => '${K}', 'secret' => '${S}']];`,
  ],
  [
    "an ECS list",
    JSON.stringify({
      environment: Object.entries(cases.key).map(([name, value]) => ({
        name: `DOORDASH_${name}`,
        value,
      })),
    }),
  ],
  [
    "XML settings",
    Object.entries(cases.key)
      .map(([name, value]) => `<add key="DoorDash:${name}" value="${value}" />`)
      .join("\n"),
  ],
  [
    "colons without quotes",
    `DoorDash:DeveloperId=${D}\nDoorDash:KeyId=${K}\nDoorDash:SigningSecret=${S}=`,
  ],
  [
    "TOML's lists of tables",
    `[doordash]\n${IDS}secret = "${S}"\n[[webhooks]]\n${FOREIGN}\n[apps."slack"]\n${FOREIGN}`,
  ],
  [
    "YAML's anchors",
    `doordash:\n  developer_id: ${D}\n  key_id: ${K}\n  secret: ${S}\n  webhook: &hook\n    signing_secret: ${OTHER}`,
  ],
  ["HCL's blocks", `doordash {\n${IDS}secret = "${S}"\nslack "ours" {\n${FOREIGN}\n}\n}`],
  [
    "PHP's array()",
    `array('doordash' => array('developer_id' => '${D}', 'key_id' => '${K}', 'secret' => '${S}', 'slack' => array('signing_secret' => '${OTHER}')))`,
  ],
  [
    "ids and secret in sections of their own",
    `config:\n  DOORDASH_DEVELOPER_ID: ${D}\n  DOORDASH_KEY_ID: ${K}\nsecure:\n  DOORDASH_SIGNING_SECRET: ${S}`,
  ],
  ["Datadog's variables beside it", `DD_APP_KEY_ID=${NEW.keyId}\n${variables("")}`],
  ["a Dockerfile", variables("ENV DOORDASH_").replaceAll("=", " ")],
])("reads %s", (_, text) => {
  expect(outcome(text)).toEqual({ key: cases.key });
});

test.each([
  ...cases.refused.map(({ name, text, names }) => [
    name,
    text,
    new RegExp(`two keys.*${names}.*--key`),
  ]),
  [
    "a second key at the end of its names",
    variables("DOORDASH_") + variables("DOORDASH_", NEW.stored, "_PROD"),
    /two keys.*DOORDASH_KEY_ID_PROD/,
  ],
  [
    "a second key as JSON",
    `${variables("DOORDASH_")}DOORDASH_SANDBOX='${NEW.json}'`,
    /two keys.*DOORDASH_SANDBOX.key_id/,
  ],
  [
    "a second key that is damaged",
    variables("DOORDASH_") + variables("DOORDASH_SANDBOX_", { ...NEW.stored, key_id: "2222" }),
    /two keys/,
  ],
  [
    "two sections",
    `doordash:\n  sandbox: ${NEW.json}\n  production: ${OLD.json}`,
    /two keys.*doordash.sandbox.key_id/,
  ],
  [
    "the app's own secret",
    `DOORDASH_DEVELOPER_ID=${D}\nDOORDASH_KEY_ID=${K}\nSIGNING_SECRET=${OTHER}`,
    /signing_secret is missing. Found: DOORDASH_DEVELOPER_ID, DOORDASH_KEY_ID, SIGNING_SECRET/,
  ],
  [
    "a webhook's secret",
    `doordash:\n  developer_id: ${D}\n  key_id: ${K}\n  webhook:\n    secret: ${OTHER}`,
    /signing_secret is missing/,
  ],
  [
    "halves of two keys",
    `DOORDASH_DEVELOPER_ID=${D}\nPROD_DOORDASH_KEY_ID=${K}\nSANDBOX_DOORDASH_SECRET=${OTHER}`,
    /signing_secret is missing/,
  ],
  [
    "a key that later lines override",
    `${variables("DOORDASH_")}DOORDASH_KEY_ID=$NEW_ID\nDOORDASH_SIGNING_SECRET=$NEW_SECRET`,
    /two different values/,
  ],
  [
    "a list with half a key in each item",
    JSON.stringify([
      { ...cases.key, signing_secret: "" },
      { ...NEW.stored, key_id: "" },
    ]),
    /two different values/,
  ],
  [
    "a second key that lacks its id",
    `DOORDASH_SIGNING_SECRET=${OTHER}\n${variables("DOORDASH_SANDBOX_")}`,
    /two keys.*DOORDASH_SIGNING_SECRET/,
  ],
  [
    "two secrets in one section",
    `[doordash]\n${IDS}secret = "${S}"\n${FOREIGN}`,
    /two different values/,
  ],
  ["a table", `developer_id,key_id,signing_secret\n${D},${K},${S}`, /each after its name/],
])("refuses %s, and sends no one to the portal", (_, text, message) => {
  expect(outcome(text).message).toMatch(message);
  expect(outcome(text).message).not.toContain("portal");
});

describe("in the shell's variables", () => {
  const set = (text: string) => {
    for (const line of text.trim().split("\n")) vi.stubEnv(...line.split("="));
  };

  test("a qualified key is found beside other secrets", async () => {
    set(
      `${variables("VITE_DOORDASH_DRIVE_", OLD.stored)}SIGNING_SECRET=${OTHER}\nDOORDASH_WEBHOOK_SECRET=${OTHER}`,
    );
    expect(judge((await cli("token")).stdout.trim(), [OLD])).toBe(OLD);
  });

  test("two keys are refused by name", async () => {
    set(variables("DOORDASH_", OLD.stored) + variables("DOORDASH_SANDBOX_", NEW.stored));
    expect(await cli("token")).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/DOORDASH_KEY_ID.*DOORDASH_SANDBOX_KEY_ID/),
    });
  });
});

describe("among other vendors' names and secrets, in any order", () => {
  const keyIn = (qualifiers: string[][], key) =>
    fc
      .tuple(
        fc.constantFrom(...qualifiers),
        fc.constantFrom("signing_secret", "signing_key", "secret"),
      )
      .map(([path, secretName]) =>
        Object.entries(key).map(([field, value]) => ({
          path,
          name: field.replace("signing_secret", secretName),
          value,
        })),
      );
  const others = fc
    .subarray([[], ["slack"], ["apple"], ["webhooks"], ["doordash", "webhook"], ["stripe", "api"]])
    .chain((paths) =>
      fc.tuple(
        ...paths.map((path, n) =>
          keyIn([path], madeUpKey(n + 4, "c").stored).chain((fields) =>
            fc.subarray(fields.slice(1)),
          ),
        ),
      ),
    );
  const ours = keyIn(
    [["doordash"], ["doordash", "drive"], ["vite", "doordash"], ["doordash", "api"]],
    OLD.stored,
  );
  const second = keyIn(
    [
      ["doordash", "sandbox"],
      ["prod", "doordash"],
    ],
    NEW.stored,
  );

  function nested(entries) {
    const root = {};
    for (const { path, name, value } of entries) {
      let section = root;
      for (const part of path) section = section[part] ??= {};
      section[name] = value;
    }
    return root;
  }
  const yaml = (object, indent = "") =>
    Object.entries(object)
      .map(
        ([name, value]) =>
          `${indent}${name}:${typeof value === "string" ? ` ${value}\n` : `\n${yaml(value, `${indent}  `)}`}`,
      )
      .join("");
  const flat = (entries, separator: string) =>
    entries.map(({ path, name, value }) => [[...path, name].join(separator), value]);
  const format = fc.constantFrom(
    (entries) =>
      flat(entries, "_")
        .map(([name, value]) => `${name.toUpperCase()}=${value}`)
        .join("\n"),
    (entries) =>
      flat(entries, ".")
        .map(([name, value]) => `${name} = "${value}"`)
        .join("\r\n"),
    (entries) =>
      flat(entries, "_")
        .map(([name, value]) => `- name: ${name}\n  value: ${value}`)
        .join("\n"),
    (entries) => JSON.stringify(nested(entries)),
    (entries) => JSON.stringify(nested(entries), null, 2),
    (entries) => yaml(nested(entries)),
  );
  const file = (...lists) =>
    fc
      .tuple(others, ...lists)
      .map((entries) => entries.flat(2))
      .chain((entries) =>
        fc.tuple(format, fc.shuffledSubarray(entries, { minLength: entries.length })),
      )
      .map(([write, entries]) => write(entries));
  const forAll = (files, check) => fc.assert(fc.property(files, check), { seed: 11, numRuns: 500 });

  test("a whole key is found", () => {
    forAll(file(ours), (text) => void expect(outcome(text)).toEqual({ key: OLD.stored }));
  });

  test("two whole keys are refused", () => {
    forAll(file(ours, second), (text) => void expect(outcome(text).message).toContain("two keys"));
  });

  test("with parts missing, it gives one of the keys whole or refuses, and never a mixture", () => {
    const partial = (key) => key.chain((fields) => fc.subarray(fields));
    forAll(file(partial(ours), partial(second)), (text) => {
      expect([undefined, OLD.stored, NEW.stored]).toContainEqual(outcome(text).key);
    });
  });
});

test("does not go quadratic on a long run of one pattern", () => {
  const patterns = [...'"[(\n', "a=", "a:", "a ", "\n/*", '"\\', "key_id ", " "];
  // Far over the size limit, so that a quadratic scan would take minutes. The timeout only ends one.
  const scanAll = () =>
    patterns.map(
      (pattern) =>
        [...findEntries(`key_id:${pattern.repeat(400_000 / pattern.length)}!`, namesAField)].length,
    );
  expect(runInNewContext("scanAll()", { scanAll }, { timeout: 45_000 })).toHaveLength(
    patterns.length,
  );
});
