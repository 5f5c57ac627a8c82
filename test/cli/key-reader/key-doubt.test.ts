// No rule can tell whose some values are, so the commands say where each one stood.
import { describe, expect, test, vi } from "vitest";
import { writeAccessKey } from "../../../lambda/contract/access-key";
import { findKey } from "../../../lib/cli/key-reader/find-key";
import doubts from "../../cases/key-doubt.json";
import { startAws } from "../../stand-ins/aws";
import { cli } from "../../stand-ins/cli";
import { stopClock } from "../../stand-ins/clock";
import { NEW, THIRD } from "../../stand-ins/keys";
import { listen } from "../../stand-ins/server";

const { developer_id: D, key_id: K, signing_secret: S } = doubts.key;
const OTHER = THIRD.signingSecret;
const IDS = `DEVELOPER_ID=${D}\nKEY_ID=${K}\n`;
const DOORDASH_IDS = `DOORDASH_DEVELOPER_ID=${D}\nDOORDASH_KEY_ID=${K}\n`;
const WHOLE = `${DOORDASH_IDS}DOORDASH_SIGNING_SECRET=${S}\n`;
const NOTICE = "They are not named alike";
const keyIn = (text: string) => JSON.parse(writeAccessKey(findKey(text).key));

test.each([
  ...[...doubts.accepted, ...doubts.named].map(({ name, text }) => [name, text]),
  ["the only secret, in a vendor's section", `[doordash]\n${IDS}[stripe]\nSIGNING_SECRET=${S}`],
  ...["SIGNING_SECRET_B64", "SECRET_BASE64URL", "SIGN_SECRET", "DRIVE_SIGNING_KEY"].flatMap(
    (name) => [
      [`DOORDASH_${name}`, `${DOORDASH_IDS}DOORDASH_${name}=${S}`],
      [
        `DOORDASH_${name} after a bare secret`,
        `${DOORDASH_IDS}SIGNING_SECRET=${OTHER}\nDOORDASH_${name}=${S}`,
      ],
    ],
  ),
  ["an encoding in a name without DoorDash", `${IDS}signingSecretBase64=${S}`],
  ["a secret beside its encoded twin", `DOORDASH_SIGNING_SECRET_BASE64=${btoa(S)}\n${WHOLE}`],
  ["a secret beside a flag for its encoding", `${IDS}SIGNING_SECRET=${S}\nSIGNING_SECRET_BASE64=1`],
  [
    "a whole key without DoorDash beside a shop's secret",
    `${IDS}SIGNING_SECRET=${S}\nDOORDASH_SHOP_SIGNING_SECRET=${OTHER}`,
  ],
  [
    "a looser spelling beside a shop's secret",
    `${DOORDASH_IDS}DOORDASH_SIGNING_KEY=${S}\nDOORDASH_SHOP_SIGNING_SECRET=${OTHER}`,
  ],
  ...["PROD", "UAT", "PREVIOUS", "WEBHOOK"].map((word) => [
    `a bare secret beside DoorDash's ${word} one`,
    `${DOORDASH_IDS}SIGNING_SECRET=${S}\nDOORDASH_${word}_SIGNING_SECRET=${OTHER}`,
  ]),
  [
    "a whole key beside a stage's ids and a vendor's secret",
    `[doordash.sandbox]\n${IDS}SIGNING_SECRET=${S}\n[doordash.prod]\nKEY_ID=${NEW.keyId}\n[slack]\nSIGNING_SECRET=${OTHER}`,
  ],
  [
    "a secret in a section within DoorDash's, beside another vendor's pair",
    `[doordash]\n${IDS}[doordash.auth]\nSIGNING_SECRET=${S}\n[vault]\nKEY_ID=${NEW.keyId}\nSIGNING_SECRET=${OTHER}`,
  ],
  ["a later line's conditional", `SIGNING_SECRET=${S}\n${IDS}store = a if b else "${NEW.keyId}"`],
  ["devId", JSON.stringify({ devId: D, keyId: K, signingSecret: S })],
  ["a developer id beside a device's", `DEV_ID=${NEW.keyId}\n${IDS}SIGNING_SECRET=${S}`],
  [
    "a developer id beside a DEV_ID that is no UUID",
    `DOORDASH_DEV_ID=7\n${IDS}SIGNING_SECRET=${S}`,
  ],
  ...["rem ", "  @REM\t", ":: ", "::"].map((mark) => [
    `an old key behind ${JSON.stringify(mark)}`,
    `${mark}set DOORDASH_KEY_ID=${NEW.keyId}\n${mark}set DOORDASH_SIGNING_SECRET=${OTHER}\n${WHOLE}`,
  ]),
  [
    "names that only begin as a comment does",
    `REMOTE_KEY_ID=${K}\n::setenv("DEVELOPER_ID", "${D}");\nrem = {secret: "x"}\nREMOTE_SIGNING_SECRET=${S}`,
  ],
  ...["{ get; }", "{get;init;}", "{ get; private set; }", "\n{\n  get;\n  set;\n}\n"].map(
    (accessors) => [
      `C#'s ${JSON.stringify(accessors)}`,
      `${IDS}SIGNING_SECRET=${S}`.replace(/(\w+)=(.*)/g, `public string $1 ${accessors} = "$2";`),
    ],
  ),
  ["a shell's default that begins with a hyphen", `${IDS}SIGNING_SECRET=\${SECRET:-${S}}`],
  ["a padded Spring default that begins with a hyphen", `${IDS}SIGNING_SECRET=\${SECRET:${S}=}`],
])("reads %s", (_, text) => {
  expect(keyIn(text)).toEqual(doubts.key);
});

test.each([
  ...["WEBHOOK", "PROD", "UAT", "OLD"].map((word) => [
    `DoorDash's ${word} secret`,
    `${DOORDASH_IDS}DOORDASH_${word}_SIGNING_SECRET_BASE64=${OTHER}`,
    "signing_secret is missing",
  ]),
  [
    "a vendor's secret in DoorDash's section",
    `[doordash]\n${IDS}SLACK_SIGNING_SECRET=${OTHER}`,
    "signing_secret is missing",
  ],
  [
    "a secret that is only in a comment",
    `${DOORDASH_IDS}REM DOORDASH_SIGNING_SECRET=${OTHER}`,
    "signing_secret is missing",
  ],
  [
    "a shell's default that lost a character",
    `${IDS}SIGNING_SECRET=\${SECRET:-${OTHER.slice(0, -2)}B}`,
    "too short",
  ],
  ...[
    ["Python", (a, b) => `"${a}" if ENV == "sandbox" else "${b}"`],
    ["Kotlin", (a, b) => `if (sandbox) "${a}" else "${b}"`],
  ].map(([language, either]) => [
    `two keys in ${language}'s conditional`,
    `developerId = "${D}"\nkeyId = ${either(K, NEW.keyId)}\nsigningSecret = ${either(S, OTHER)}`,
    "two keys",
  ]),
])("refuses %s", (_, text, message) => {
  expect(() => findKey(text)).toThrow(message);
});

describe.each(["token", "inspect eyJ", "set-key --env sandbox --skip-check"])("%s", (command) => {
  async function stderrFor(text: string) {
    stopClock();
    await startAws();
    return (await cli(`${command} --key -`, text)).stderr;
  }

  test.each([
    ...doubts.told.map(({ names, text }) => [names, text]),
    ["Jwt.SigningSecret", JSON.stringify({ DeveloperId: D, KeyId: K, Jwt: { SigningSecret: S } })],
    [
      "signing_secret",
      JSON.stringify([
        { developer_id: D, key_id: K },
        { name: "slack", signing_secret: S },
      ]),
    ],
    ["SIGNING_KEY", `${IDS}SIGNING_KEY=${S}`],
    ["APPLE_DEVELOPER_ID", WHOLE.replace("DOORDASH", "APPLE")],
    ["doorDashSigningSecretBase64", `${DOORDASH_IDS}doorDashSigningSecretBase64=${S}`],
  ])("says once where each value stood, %s among them", async (name, text) => {
    const lines = (await stderrFor(text)).split("\n").filter((line) => line.includes(name));
    expect(lines).toEqual([expect.stringMatching(/developer_?id.*key_?id.*not named alike/i)]);
  });

  test.each([
    JSON.stringify(doubts.key),
    JSON.stringify({ doordash: { developerId: D, keyId: K, secret: S } }),
    WHOLE,
    WHOLE.replace(/(\w+)=(.*)/g, "- name: $1\n  value: $2"),
  ])("raises no doubt about values that are named alike (%#)", async (text) => {
    expect(await stderrFor(text)).not.toContain(NOTICE);
  });
});

test("dev says it too", async () => {
  // A port that is taken ends the command, after it has read the key.
  const { port } = new URL(await listen(() => {}));
  const { stderr } = await cli(`dev --key - --port ${port}`, doubts.told[0].text);
  expect(stderr).toContain("Jwt.SigningKey");
});

test("so does a command that takes its key from the shell's variables", async () => {
  const variables = `${DOORDASH_IDS}DOORDASH_SHOP_SIGNING_SECRET=${S}`;
  for (const line of variables.split("\n")) vi.stubEnv(...line.split("="));
  expect((await cli("token")).stderr).toContain(`DOORDASH_SHOP_SIGNING_SECRET. ${NOTICE}`);
});
