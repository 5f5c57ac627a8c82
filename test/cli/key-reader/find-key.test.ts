import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { readAccessKey, writeAccessKey } from "../../../lambda/contract/access-key";
import { candidatesAmong } from "../../../lib/cli/key-reader/candidates";
import { findKey } from "../../../lib/cli/key-reader/find-key";
import { wordsIn } from "../../../lib/cli/key-reader/words";
import cases from "../../cases/config-files.json";
import choices from "../../cases/key-choice.json";
import { SAVED_FORMS } from "../../cases/saved-forms";
import { startAws } from "../../stand-ins/aws";
import { cli } from "../../stand-ins/cli";
import { stopClock } from "../../stand-ins/clock";
import { judge } from "../../stand-ins/doordash";
import { madeUpKey, NEW, OLD, SECRET_MARK, THIRD } from "../../stand-ins/keys";

const { developer_id: D, key_id: K, signing_secret: S } = cases.key;
const OTHER = THIRD.signingSecret;
const IDS = `developer_id = "${D}"\nkey_id = "${K}"\n`;
const DOORDASH_IDS = `DOORDASH_DEVELOPER_ID=${D}\nDOORDASH_KEY_ID=${K}\n`;
const HEX = "0123456789abcdef".repeat(4);
const FOREIGN = `signing_secret = "${OTHER}"`;
const variables = (prefix: string, key = cases.key, suffix = "") =>
  Object.entries(key)
    .map(([field, value]) => `${prefix}${field.toUpperCase()}${suffix}=${value}\n`)
    .join("");

function outcome(input: string | Uint8Array) {
  try {
    return { key: JSON.parse(writeAccessKey(findKey(input).key)) };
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
  ...choices.accepted.filter(({ text }) => text).map(({ name, text }) => [name, text]),
  ["defaults in a shell script", variables("").replace(/(\w+)=(.*)/g, '$1="$${$1:-$2}"')],
  [
    "XML elements",
    variables("").replace(/(\w+)=(.*)\n/g, `<$1>$2</$1><store>${NEW.keyId}</store>`),
  ],
  [
    "Terraform's variables",
    variables("").replace(/(\w+)=(.*)/g, 'variable "$1" {\n  type = string\n  default = "$2"\n}'),
  ],
  [
    "Pydantic's settings",
    variables("    DOORDASH_").replace(/=(.*)/g, ': SecretStr = SecretStr("$1")'),
  ],
  [
    "a blank form above it",
    `DOORDASH_KEY_ID=\nDOORDASH_SIGNING_SECRET=\n${JSON.stringify(cases.key)}`,
  ],
  ["a name as long as a secret", variables("NEXT_PUBLIC_DOORDASH_SANDBOX_")],
  ["a lone id of an old key beside it", `${variables("")}DOORDASH_OLD_KEY_ID=${NEW.keyId}`],
  ["an API_KEY_ID beside it", `API_KEY_ID=${NEW.keyId}\n${DOORDASH_IDS}SIGNING_SECRET=${S}`],
  [
    "prose before its labels",
    `Your Developer ID: ${D}\nAnd the Key ID: ${K}\nFinally, a new Signing Secret: ${S}`,
  ],
  ["a Dockerfile", variables("ENV DOORDASH_").replaceAll("=", " ")],
  ["the only secret, in a section of any name", `[ids]\n${IDS}[auth]\nsigning_secret = "${S}"`],
  [
    "the only secret, as the input of a workflow's step",
    `${DOORDASH_IDS}jobs:\n  deploy:\n    steps:\n      - with:\n          signing_secret: ${S}`,
  ],
  [
    "the only secret, in a section within DoorDash's",
    `doordash:\n  developer_id: ${D}\n  key_id: ${K}\n  auth:\n    signing_secret: ${S}`,
  ],
  ["a hexadecimal secret of the app's", `${IDS}signing_key = "${HEX}"\nsecret = "${S}"`],
  [
    "an API secret beside a bare one",
    `${DOORDASH_IDS}SIGNING_SECRET=${S}\nDOORDASH_API_SECRET=${OTHER}`,
  ],
  ["a secret that says DoorDash beside a bare one", `${IDS}${FOREIGN}\nDOORDASH_SIGNING_KEY=${S}`],
  [
    "a secret beside the ids, and a surer spelling in a vendor's section",
    `[sealed]\n${DOORDASH_IDS}SIGNING_KEY=${S}\n[slack]\n${FOREIGN}`,
  ],
  [
    "a placeholder in another section",
    `${IDS}[config]\nsigning_secret = "${S}"\n[vault]\nsigning_secret = ""`,
  ],
  [
    "a blank key id that is named like the secret",
    `${IDS}NEXT_PUBLIC_DOORDASH_KEY_ID=\nDOORDASH_SIGNING_SECRET=${S}`,
  ],
  [
    "ids in a stage's section, and the secret above it",
    `signing_secret = "${S}"\n[production]\n${IDS}`,
  ],
  ["Rust's constants", variables("const ").replace(/=(.*)/g, `: &'static str = "$1";`)],
  [
    "a long rule and a long name below it",
    `${variables("")}${"-".repeat(50)}\n${variables("")}${"s3_".repeat(20)}: 1`,
  ],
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
  ...choices.refused.map(({ name, text, names }) => [name, text, new RegExp(`two keys.*${names}`)]),
  [
    "the app's own hexadecimal secret",
    `${DOORDASH_IDS}SIGNING_SECRET=${HEX}`,
    /signing_secret is missing/,
  ],
  ["the app's JWT_SECRET", `${IDS}JWT_SECRET=${OTHER}`, /signing_secret is missing/],
  [
    "a stage's id and a secret of no stage",
    `DOORDASH_DEVELOPER_ID=${D}\nDOORDASH_PROD_KEY_ID=${K}\nDOORDASH_SIGNING_SECRET=${S}`,
    /^DOORDASH_SIGNING_SECRET was not taken, because it does not say prod, as DOORDASH_PROD_KEY_ID does. If it/,
  ],
  [
    "another vendor's secret",
    `${IDS}SLACK_SIGNING_SECRET=${OTHER}`,
    /own signing_secret is missing. SLACK_SIGNING_SECRET was not taken, because its name/,
  ],
  [
    "one stage's id and another's secret",
    `sandbox:\n  DOORDASH_DEVELOPER_ID: ${D}\n  DOORDASH_KEY_ID: ${K}\nprod:\n  DOORDASH_SIGNING_SECRET: ${OTHER}`,
    /signing_secret is missing/,
  ],
  [
    "a key of mixed names beside an old one",
    `DOORDASH_DEVELOPER_ID=${D}\nKEY_ID=${K}\nSIGNING_SECRET=${S}\n${variables("DOORDASH_OLD_", NEW.stored)}`,
    /two keys/,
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
    "a key over two sections beside a whole one",
    `prod:\n  DD_DEVELOPER_ID: ${D}\n  DD_KEY_ID: ${K}\nDD_SIGNING_SECRET: ${S}\nuat: ${NEW.json}`,
    /two keys/,
  ],
  [
    "a second key whose names end in a digit",
    variables("") + variables("", NEW.stored, "2"),
    /two keys.*KEY_ID2/,
  ],
  [
    "two values under each name",
    `developerId = "${D}"\nkeyId = live ? "${K}" : "${NEW.keyId}"\nsigningSecret = ["${OTHER}", "${S}"]`,
    /two keys/,
  ],
  ["two secrets under one name", `${IDS}signing_secret = ["${S}", "${OTHER}"]`, /two different/],
  [
    "a section's secret while another may be DoorDash's",
    `${IDS}DOORDASH_SECRET=${S}\n[slack]\n${FOREIGN}`,
    /signing_secret is missing/,
  ],
  [
    "an old key beside one whose secret is named oddly",
    `${IDS}DOORDASH_SECRET=${S}\n${variables("OLD_", NEW.stored)}`,
    /two keys/,
  ],
  ["a section of webhooks", `${IDS}[webhooks]\n${FOREIGN}`, /signing_secret is missing/],
  ["a table", `developer_id,key_id,signing_secret\n${D},${K},${S}`, /each after its name/],
])("refuses %s, and sends no one to the portal", (_, text, message) => {
  expect(outcome(text).message).toMatch(message);
  expect(outcome(text).message).not.toContain("portal");
});

test.each([
  ["", "is empty"],
  ["<fill in>", "is a placeholder"],
  [S.slice(0, -1), "is too short"],
])(
  "a signing secret of %j is named as the cause, and no later value is taken for it",
  (value, cause) => {
    const others = `SESSION_TOKEN=${OTHER}\nSIGNING_SECRET=${OTHER}`;
    const text = `${DOORDASH_IDS}DOORDASH_SIGNING_SECRET=${value}\n${others}`;
    expect(outcome(text).message).toContain(`signing_secret ${cause}`);
  },
);

test("a name in a list without a value does not get the next item's", () => {
  const list = `- name: SIGNING_SECRET\n  valueFrom: {}\n- name: SESSION\n  value: ${OTHER}`;
  expect(outcome(IDS + list).key).toBeUndefined();
});

describe("no choice is silent", () => {
  const PASSED_OVER = [
    ...choices.named.map(({ text, names }) => [names, text]),
    [
      "DOORDASH_SIGNING_SECRET",
      `DOORDASH_SIGNING_SECRET=${OTHER}\n${variables("DOORDASH_SANDBOX_")}`,
    ],
    ["doordash.secret", `[doordash]\n${IDS}secret = "${OTHER}"\nsigning_secret = "${S}"`],
  ];
  test.each(PASSED_OVER)(
    "token, inspect and set-key name %s, which they pass over",
    async (name, text) => {
      stopClock();
      const aws = await startAws();
      for (const command of ["token", "inspect eyJ", "set-key --env sandbox --skip-check"]) {
        expect((await cli(`${command} --key -`, text)).stderr).toMatch(
          new RegExp(`^Passing over \\w*${name},`),
        );
      }
      expect(JSON.parse((await aws.stages()).current)).toEqual(cases.key);
    },
  );

  test("set-key names where each value stood", async () => {
    stopClock();
    await startAws();
    const text = `[doordash]\n${IDS}[secrets]\nsigning_secret = "${S}"`;
    expect((await cli("set-key --env sandbox --skip-check --key -", text)).stderr).toContain(
      "doordash.developer_id, doordash.key_id, secrets.signing_secret.",
    );
  });
});

describe("in the shell's variables", () => {
  test.each(choices.accepted.filter((sample) => sample.variables))(
    "reads $name",
    async (sample) => {
      for (const [name, value] of Object.entries(sample.variables)) vi.stubEnv(name, value);
      const key = {
        ...readAccessKey(JSON.stringify(choices.key)),
        bytes: Buffer.from(S, "base64url"),
      };
      expect(judge((await cli("token")).stdout.trim(), [key])).toBe(key);
    },
  );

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
  const VENDORS = [["slack"], ["apple"], ["webhooks"], ["doordash", "webhook"], ["stripe", "api"]];
  const others = (owners: string[][]) =>
    fc
      .subarray(owners)
      .chain((paths) =>
        fc.tuple(
          ...paths.map((path, n) =>
            keyIn([path], madeUpKey(n + 4, "c").stored).chain((fields) =>
              fc.subarray(fields.slice(1)),
            ),
          ),
        ),
      );
  const anyOthers = others([[], ...VENDORS]);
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
      .tuple(...lists)
      .map((entries) => entries.flat(2))
      .chain((entries) =>
        fc.tuple(format, fc.shuffledSubarray(entries, { minLength: entries.length })),
      )
      .map(([write, entries]) => write(entries));
  const forAll = (files, check) => fc.assert(fc.property(files, check), { seed: 11, numRuns: 500 });

  test("a whole key is found", () => {
    forAll(
      file(anyOthers, ours),
      (text) => void expect(outcome(text)).toEqual({ key: OLD.stored }),
    );
  });

  test("two whole keys are refused", () => {
    forAll(
      file(anyOthers, ours, second),
      (text) => void expect(outcome(text).message).toContain("two keys"),
    );
  });

  const partial = (key) => key.chain((fields) => fc.subarray(fields));

  // A lone value under an unmarked name counts as the key's own, so here each one is marked.
  test("with parts missing, it gives one of the keys whole or refuses, and no mixture in silence", () => {
    const marked = keyIn(
      [
        ["doordash", "drive"],
        ["live", "doordash"],
      ],
      OLD.stored,
    );
    forAll(file(others(VENDORS), partial(marked), partial(second)), (text) => {
      if (outcome(text).key && !findKey(text).areNamedAlike) return;
      expect([undefined, OLD.stored, NEW.stored]).toContainEqual(outcome(text).key);
    });
  });

  test("every value that is not taken is named as passed over", () => {
    forAll(file(anyOthers, ours, partial(second)), (text) => {
      if (!outcome(text).key) return;
      const { key, passedOver } = findKey(text);
      const taken = Object.values(key);
      const values = text.match(/[\da-f-]{36}|bWFk[\w-]+/g);
      expect(passedOver).toHaveLength(values.filter((value) => !taken.includes(value)).length);
    });
  });
});

test("does not go quadratic on a long run of one pattern", () => {
  const patterns = [
    ...'"[(\n',
    "a=",
    "a:",
    "a ",
    "\n/*",
    '"\\',
    "key_id ",
    " ",
    "a.",
    "/* ",
    "key_id=",
    "a:b:",
    "{ get; ",
    "{get;}   ",
    "\nrem ",
  ];
  // Far over the size limit, so that a quadratic scan would take minutes. The timeout only ends one.
  const scanAll = () =>
    patterns.map(
      (pattern) =>
        candidatesAmong(wordsIn(`key_id:${pattern.repeat(200_000 / pattern.length)}!`)).length,
    );
  expect(runInNewContext("scanAll()", { scanAll }, { timeout: 45_000 })).toHaveLength(
    patterns.length,
  );
});
