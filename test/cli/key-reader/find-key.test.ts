import { runInNewContext } from "node:vm";
import { describe, expect, test, vi } from "vitest";
import { writeAccessKey } from "../../../lambda/contract/access-key";
import { findKey } from "../../../lib/cli/key-reader/find-key";
import { stageClash } from "../../../lib/cli/key-reader/stage-clash";
import saved from "../../cases/access-keys.json";
import configs from "../../cases/config-files.json";
import choices from "../../cases/key-choice.json";
import doubts from "../../cases/key-doubt.json";
import { SAVED_FORMS } from "../../cases/saved-forms";
import { cli } from "../../stand-ins/cli";
import { judge } from "../../stand-ins/doordash";
import { NEW, OLD, SECRET_MARK, THIRD, variables } from "../../stand-ins/keys";

const KEY = { stored: saved.key };
const { developer_id: D, key_id: K, signing_secret: S } = saved.key;
const OTHER = THIRD.signingSecret;
const IDS = `developer_id = "${D}"\nkey_id = "${K}"\n`;
const WHOLE = variables("DOORDASH_", KEY);
const asLines = (form: string, prefix = "") => variables(prefix, KEY).replace(/(\w+)=(.*)/g, form);
const casesThatAre = (kind: string) =>
  [saved, configs, choices, doubts]
    .flatMap((file) => file[kind] ?? [])
    .filter(({ text }) => text !== undefined)
    .map(({ name, text, encoding, names }) => [name, Buffer.from(text, encoding), names]);

function outcome(input: string | Uint8Array) {
  try {
    return { key: JSON.parse(writeAccessKey(findKey(input).key)) };
  } catch ({ message }) {
    expect(message).toMatch(/always work|Give one key only/);
    expect(message).not.toMatch(new RegExp(`v7-_v7|${SECRET_MARK}|-[1-4]{4}-`));
    return { message };
  }
}

const { "a note that names a field": _inDoubt, ...PLAIN_FORMS } = SAVED_FORMS;

test.each([
  ...casesThatAre("accepted"),
  ...Object.entries(PLAIN_FORMS),
  ["a stage at the end of each name", asLines("$1_SANDBOX=$2", "DOORDASH_")],
  ["a name as long as a secret", variables("NEXT_PUBLIC_DOORDASH_SANDBOX_", KEY)],
  ["a shared developer id", variables("PROD_", KEY).replace("PROD_", "")],
  ["a second key that is blank", `${WHOLE}DOORDASH_PROD_KEY_ID=\nDOORDASH_PROD_SECRET=<fill in>`],
  ["a second key in a comment", `${variables("# OLD_", OLD)}${WHOLE}`],
  ["a comment above each line", asLines("# From the portal\n$1=$2 # ours")],
  ["other ids right below a key id", `${IDS}stores = ["${NEW.keyId}"]\nsigning_secret = "${S}"`],
  ["an id below AWS's key id", `AWS_ACCESS_KEY_ID=x\nDEFAULT_STORE=${NEW.keyId}\n${WHOLE}`],
  ["a long name or a rule below it", `${WHOLE}${"-".repeat(50)}\n${"LONG_".repeat(9)}=\n`],
  [
    "TOML",
    `[slack]\nsigning_secret = "${OTHER}"\n[vendors.doordash]\n${IDS}signing_secret = "${S}"`,
  ],
  [
    "SECRET_KEY and ACCESS_KEY_ID",
    WHOLE.replace("SIGNING_SECRET", "SECRET_KEY").replace("_KEY_ID", "_ACCESS_KEY_ID"),
  ],
  ["a KMS key's id", `KMS_KEY_ID=${NEW.keyId}\n${WHOLE}`],
  ...["a$" + "{b", "a}b", '"a$' + '{b\\"c"'].map((password) => [
    `the password ${password} amid bare names`,
    `${IDS}password = ${password}\nsigning_secret = "${S}"\nother = c}d`,
  ]),
  ["variables that are handed on", WHOLE + asLines("$1: $" + "{{ secrets.$1 }}", "DOORDASH_")],
  ["an empty setting amid bare names", `${IDS}base_url =\nsigning_secret = "${S}"`],
  ["Helm's comments", `doordash:\n${asLines("  ## @param $1 From the portal\n  $1: $2")}`],
  ["another setting named value", `${IDS}signing_secret = "${S}"\nvalue = "${OTHER}"`],
  ["a numbered list", `1. Developer ID: ${D}\n2. Key ID: ${K}\n3) Signing Secret: ${S}`],
  [
    "labels aligned to the right",
    `  Developer ID: ${D}\n        Key ID: ${K}\nSigning Secret: ${S}`,
  ],
  ["a command's arguments", `heroku config:set KEY_ID=${K} DEVELOPER_ID=${D} SIGNING_SECRET=${S}`],
  ["a constructor's call", `Client(key_id="${K}", developer_id="${D}", signing_secret="${S}")`],
  ["an if block", `if live:\n${asLines('    $1 = "$2"')}`],
  ["XML attributes", asLines('<add key="$1" value="$2" />')],
  ["values on the next line of a program", asLines('const $1 =\n  "$2";')],
  ["a member between name and value", asLines('{"key":"$1","type":"secret","value":"$2"},')],
  ["a .env text in a string", JSON.stringify({ text: `A=1\n${variables("# ", OLD)}${WHOLE}` })],
  ["dashes after the labels", asLines("$1 - $2")],
  ["an indented table with notes", asLines("  | $1 | $2 | ours |")],
  ["a Dockerfile", asLines("ENV $1 $2", "DOORDASH_")],
  ["quoted items of a list", `environment:\n${asLines('  - "$1=$2"')}`],
  ["two columns", `name,value\n${asLines("$1,$2")}`],
  ["two quoted columns with semicolons", asLines('"$1";"$2"')],
  ["a Markdown table", `| Name | Value |\n| --- | --- |\n${asLines("| $1 | `$2` |")}`],
  ["bold labels", `**Developer ID:** ${D}\n**Key ID**: ${K}\n* **Signing Secret:** ${S}`],
  [
    ".NET's list",
    `DoorDash:DeveloperId = ${D}\nDoorDash:KeyId = ${K}\nSlack:SigningSecret = ${OTHER}\nDoorDash:SigningSecret = ${S}`,
  ],
  [
    "a list between the key id and the secret",
    `developer_id: ${D}\nkey_id: ${K}\nregions:\n- us\n- ca\nsigning_secret: ${S}`,
  ],
  [
    "an app's JSON secret",
    JSON.stringify({
      DB_PASSWORD: `a #b {"c' or =`,
      SQL: 'Server=db;User Id=a;Password=x"y',
      ...saved.key,
      slack: { signing_secret: OTHER },
      APPLE_KEY_ID: "MADEUP1111",
      "Store ID": NEW.keyId,
    }),
  ],
  [
    "an app's JSON secret with each vendor in a string",
    JSON.stringify({ slack: `{"signing_secret":"${OTHER}"}`, doordash: JSON.stringify(saved.key) }),
  ],
])("reads %s", (_, text) => {
  expect(outcome(text)).toEqual({ key: saved.key });
});

test.each(casesThatAre("either"))("gives the right key or none for %s", (_, text) => {
  expect([undefined, saved.key]).toContainEqual(outcome(text).key);
});

test.each([
  ...casesThatAre("refused"),
  ["a second key id alone", `${WHOLE}OLD_KEY_ID=${NEW.keyId}`, '"OLD_KEY_ID" on line 4'],
  ...[
    "KEY_ID_PROD=ID",
    'KEY_ID_PROD = os.getenv("X", "ID")',
    "KEY_ID_PROD=$" + "{X:-ID}",
    'const KEY_ID_PROD: string = "ID";',
    "define('KEY_ID_PROD', 'ID');",
    '<add key="KEY_ID_PROD" value="ID" />',
    'variable "KEY_ID_PROD" {\n  type = string\n  default = "ID"\n}',
    "- name: KEY_ID_PROD\n  value: ID",
    'OTHER=\'{"KEY_ID_PROD":"ID"}\'',
    "/* KEY_ID_PROD: ID */",
    "KEY_ID_PROD\nID",
  ].map((line) => [line, WHOLE + line.replace(/\bID\b/, NEW.keyId), '"KEY_ID_PROD"']),
  [
    "a second key id that was cut short",
    `${WHOLE}PROD_KEY_ID=${NEW.keyId.slice(0, -1)}`,
    "two keys",
  ],
  [
    "a second key id in a list",
    `${asLines("- name: $1\n  value: $2")}KEY_ID2: ${NEW.keyId}`,
    "line 7",
  ],
  ["a blank key id beside Apple's", `APPLE_KEY_ID=AB1\n${WHOLE.replace(K, "")}`, "key_id is empty"],
  [
    "no key id but AWS's",
    `AWS_ACCESS_KEY_ID=AB1\n${WHOLE.replace("KEY_ID", "KID")}`,
    "key_id is missing",
  ],
  [
    "a secret of another name",
    WHOLE.replace("SIGNING_SECRET", "TOKEN"),
    '"DOORDASH_signing_secret"',
  ],
  ["a second label", `${WHOLE}Production Key ID: ${NEW.keyId}`, '"Production Key ID"'],
  [
    "a table with a column for each key",
    asLines("| $1 | $2 |").replace(`${K} |`, `${K} | ${NEW.keyId} |`),
    "two keys",
  ],
  ["a second column", `${WHOLE.replace(K, `${K} ${NEW.keyId}`)}`, "two keys"],
  [
    "a name that a secret runs into",
    `${WHOLE}SECRET=${OTHER}KEY_ID=${NEW.keyId}`,
    "a name of 49 characters",
  ],
  ["a second developer id", `${WHOLE}CA_DEVELOPER_ID=${NEW.keyId}`, '"CA_DEVELOPER_ID"'],
  ["a later line that overrides it", `${WHOLE}DOORDASH_KEY_ID=$NEW_ID`, "two different values"],
  ["two secrets named alike", `${WHOLE}DOORDASH_SECRET=${OTHER}`, '"DOORDASH_SECRET"'],
  [
    "a blank key beside another vendor's",
    `DOORDASH_DEVELOPER_ID=${D}\nDOORDASH_KEY_ID=\nUBER_KEY_ID=${K}\nUBER_SECRET=${OTHER}`,
    '"UBER_KEY_ID"',
  ],
  ["a fallback before its condition", asLines('$1 = "$2" if DEBUG else env("$1")'), "condition"],
  ["a fallback after its condition", asLines('x = live ? env.$1 : "$2"'), "condition"],
  ["a default for the secret alone", `${IDS}secret: $\{SIGNING_SECRET:-${OTHER}}`, "is missing"],
  ["a bare secret", `${IDS}secret = "${OTHER}"`, "signing_secret is missing"],
  ["a secret in another section", `${IDS}[slack]\nsigning_secret = "${OTHER}"`, "is missing"],
  ["a secret under another title", `${IDS}\n## Slack\n\nSigning Secret: ${OTHER}`, "is missing"],
  [
    "a secret below a stray bracket",
    `slack:\n  password: a}b\n  signing_secret: ${OTHER}\n${IDS}`,
    "is missing",
  ],
  ["a secret under a plain title", `${IDS}slack\nsigning_secret = "${OTHER}"`, "is missing"],
  [
    "a secret in the next object",
    `{developer_id: ${D}, key_id: ${K},}\n{signing_secret: ${OTHER}}`,
    "is missing",
  ],
  ["a secret named otherwise", WHOLE.replace("DOORDASH_SIGNING", "JWT"), '"JWT_SECRET"'],
  ["an old secret in a comment", `${IDS}signing_secret: /* "${OTHER}" */ "${S}"`, "not base64"],
  ["a placeholder", WHOLE.replace(S, "<your signing secret>"), "is a placeholder"],
  ["a blank secret above a long name", `${WHOLE.replace(S, "")}${"LONG_".repeat(9)}A=`, "is empty"],
  ["a secret with more behind it", WHOLE.replace(S, `${S}!a`), "not base64"],
  ["a condition on the secret alone", `${IDS}signing_secret = "${S}" if a else b`, "condition"],
  ["Terraform's defaults", asLines('variable "$1" {\n  default = "$2"\n}'), "is missing"],
  ["a secret of another label", `${IDS}Slack Signing Secret: ${OTHER}`, "is missing"],
  [
    "a secret in another item of a list",
    `- developer_id: ${D}\n  key_id: ${K}\n- name: slack\n  signing_secret: ${OTHER}`,
    "is missing",
  ],
  [
    "a name in a list without a value",
    `${IDS}- name: SIGNING_SECRET\n  valueFrom: {}\n- name: SESSION\n  value: ${OTHER}`,
    "signing_secret",
  ],
  ["a table with a row of names", `developer_id,key_id,signing_secret\n${D},${K},${S}`, "its name"],
])("refuses %s", (_, text, names) => {
  expect(outcome(text).message).toContain(names);
});

describe("token, with the shell's variables", () => {
  const set = (text: string) => {
    for (const line of text.trim().split("\n")) vi.stubEnv(...line.split("="));
  };

  test.each(choices.accepted.filter((one) => one.variables))("reads $name", async (sample) => {
    for (const [name, value] of Object.entries(sample.variables)) vi.stubEnv(name, value);
    const key = { developerId: D, keyId: K, bytes: Buffer.from(S, "base64url") };
    expect(judge((await cli("token")).stdout.trim(), [key])).toBe(key);
  });

  test("takes only those that say DoorDash", async () => {
    set(`${variables("VITE_DOORDASH_", OLD)}KMS_KEY_ID=${K}\nDOORDASH_WEBHOOK_SECRET=${OTHER}`);
    expect(judge((await cli("token")).stdout.trim(), [OLD])).toBe(OLD);
  });

  test("refuses two keys by name", async () => {
    set(variables("DOORDASH_", OLD) + variables("DOORDASH_SANDBOX_", NEW));
    expect((await cli("token")).stderr).toMatch(/DOORDASH_KEY_ID.*DOORDASH_SANDBOX_KEY_ID/);
  });
});

test("reads 64 KiB, and refuses a byte more", () => {
  expect(outcome(WHOLE.padEnd(65_536, "\n")).key).toEqual(saved.key);
  expect(() => findKey(WHOLE.padEnd(65_537, "\n"))).toThrow("over 64 KiB");
});

test("ends on 64 KiB of any one pattern", () => {
  const patterns = [..."\"'[{(\n a#|-", "a=", "a:", "a ", '"\\', "key_id ", "key_id=", "a.", "${"];
  const readAll = () =>
    [...patterns, "a:\n ", "env=1,", "# a\n", "secret=1,", "name: "].flatMap((pattern) => {
      const run = pattern.repeat(65_000 / pattern.length);
      return [`${WHOLE}${run}!`, `${run}!\n${WHOLE}`, `# ${run}!\n${WHOLE}`].map(
        (text) => outcome(text).message ?? stageClash(findKey(text), "", "sandbox"),
      );
    });
  // The timeout only ends a scan that would never end by itself.
  expect(runInNewContext("readAll()", { readAll }, { timeout: 45_000 })).toHaveLength(72);
});
