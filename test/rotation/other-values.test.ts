// A secret that an application uses too loses nothing to a change of key.
import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import { contentsOf } from "../../lib/rotation/contents";
import cases from "../cases/access-keys.json";
import { SAVED_FORMS } from "../cases/saved-forms";
import { startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { stopClock } from "../stand-ins/clock";
import { madeUpKey, NEW, OLD, THIRD } from "../stand-ins/keys";

const PASSWORD = "hunter2";
const shared = (key = OLD, others = {}) =>
  JSON.stringify({ ...key.stored, DB_PASSWORD: PASSWORD, ...others });
const lines = (write, key = OLD, end = "\n") =>
  Object.entries({ ...key.stored, DB_PASSWORD: PASSWORD })
    .map(([name, value]) => write(name, value))
    .join(end);

const FORMS = {
  JSON: (key) => shared(key),
  "JSON that is encoded twice": (key) => JSON.stringify(shared(key)),
  "JSON with sections": (key) =>
    JSON.stringify({ doordash: key.stored, db: { DB_PASSWORD: PASSWORD } }),
  "JSON with the key in a string": (key) =>
    JSON.stringify({ doordash: key.json, DB_PASSWORD: PASSWORD }),
  "JSON without its quotes": (key) => shared(key).replaceAll('"', ""),
  "JSON that is cut short": (key) => shared(key).slice(0, -1),
  "JSON with curled quotes": (key) => shared(key).replace(/"([^"]*)"/g, "“$1”"),
  binary: (key) => Buffer.from(shared(key)),
  "UTF-16": (key) => Buffer.from(`\ufeff${shared(key)}`, "utf16le"),
  ".env": (key) => lines((name, value) => `${name.toUpperCase()}=${value}`, key),
  "a shell script": (key) => lines((name, value) => `export ${name}="${value}"`, key),
  "one shell line": (key) => lines((name, value) => `${name}=${value}`, key, " "),
  "a connection string": (key) => lines((name, value) => `${name}=${value}`, key, ";"),
  PowerShell: (key) => lines((name, value) => `$env:${name} = "${value}"`, key, "; "),
  YAML: (key) => `app:\n${lines((name, value) => `  ${name}: ${value}`, key)}`,
  INI: (key) => `[app]\n${lines((name, value) => `${name} = ${value}`, key)}`,
  PHP: (key) => `[${lines((name, value) => `'${name}' => '${value}'`, key, ", ")}]`,
  "labels above values": (key) => lines((name, value) => `${name}\n${value}`, key),
  "labels and tabs": (key) => lines((name, value) => `${name}\t${value}`, key),
};

async function deploy(...stored: (string | Buffer)[]) {
  stopClock();
  const aws = await startAws();
  for (const value of stored) await aws.store(value);
  const run = async (command: string, key = THIRD) => {
    const result = await cli(`${command} --env sandbox --skip-check`, key.json);
    expect(result.stdout + result.stderr).not.toContain(PASSWORD);
    return { ...result, writes: aws.count("PutSecret") + aws.count("UpdateSecret") };
  };
  return { aws, run };
}
const refusal = (names: string) => ({
  code: 1,
  writes: 0,
  stderr: expect.stringMatching(new RegExp(`change: \\S*( )?${names}\\. .*a secret of its own`)),
});

describe.each(Object.entries(FORMS))("a password beside the key in %s", (_, write) => {
  test("stops rotate", async () => {
    const { run } = await deploy(write(OLD));
    expect(await run("rotate --key -")).toMatchObject(refusal("DB_PASSWORD"));
  });

  test.each([
    ["drop it", NEW.json],
    ["change it", shared(NEW, { DB_PASSWORD: "older" })],
  ])("stops a rollback that would %s", async (_, previous) => {
    const { run } = await deploy(previous, write(OLD));
    expect(await run("rollback")).toMatchObject(refusal("DB_PASSWORD"));
  });

  test("does not stop a rollback that keeps it", async () => {
    const { run } = await deploy(write(NEW), write(OLD));
    expect((await run("rollback")).stdout).toContain(`${NEW.keyId} is now current`);
  });
});

test.each([
  ["no key at all", `{"user":"shop","port":5432,"hosts":[]}`, "user, port, hosts"],
  ["a damaged key", shared(OLD, { key_id: "" }), "DB_PASSWORD"],
  ["XML", `<app><password>${PASSWORD}</password></app>`, "password"],
  ["tabs around its =", `${OLD.json}\ndb_password\t= ${PASSWORD}`, "db_password"],
  ["a value that begins on the next line", `${OLD.json}\nTLS_KEY="\n${PASSWORD}\n"`, "TLS_KEY"],
  ["a value that begins with =", `${OLD.json}\nDB_PASSWORD==${PASSWORD}`, "DB_PASSWORD"],
  ["a value that ends in =", `${OLD.json}\nOTHER_KEY=${PASSWORD}=`, "OTHER_KEY"],
  ["a value that begins with [", `DB_PASSWORD=[${PASSWORD}:x9`, "DB_PASSWORD"],
  ["a YAML block", `password: |\n  ${PASSWORD}=x`, "password"],
  ["PHP's define", `${OLD.json}\ndefine('DB_PASSWORD','${PASSWORD}');`, "\\(no name\\)"],
  ["a password that looks like a pair", `${PASSWORD}=3x`, "\\(no name\\)"],
  [
    "only another vendor's secret",
    `{"slack":{"signing_secret":"${PASSWORD}"}}`,
    "slack.signing_secret",
  ],
  [
    "only another vendor's secret, in YAML",
    `slack:\n  signing_secret: ${PASSWORD}`,
    "slack.signing_secret",
  ],
  ["a YAML list", `${OLD.json}\nhosts:\n  - ${PASSWORD}`, "hosts"],
  [
    "another vendor's signing secret",
    JSON.stringify({ ...OLD.stored, slack: { signing_secret: PASSWORD } }),
    "signing_secret, slack.signing_secret",
  ],
  [
    "values that look like names",
    `API=x ${PASSWORD}: y,${PASSWORD}=z\nPEM="---\n${PASSWORD}=\n${PASSWORD}=="`,
    "API, PEM",
  ],
  ["a secret in a name's place", JSON.stringify({ [OLD.signingSecret]: 1 }), "\\(a long name\\)"],
])("a version with %s stops set-key, and only names are shown", async (_, value, names) => {
  const { run } = await deploy(value);
  expect(await run("set-key --key -")).toMatchObject(refusal(names));
});

test("a refusal names all that --force would override", async () => {
  const { run } = await deploy(shared());
  expect((await run("rotate --key -", madeUpKey(4, "b"))).stderr).toMatch(
    /DB_PASSWORD.*--force.*switch DoorDash accounts/,
  );
});

test("a change on the second line of a value stops a rollback", async () => {
  const withPem = (key, line) => `${key.json}\nPEM="---\n${line}\n---"`;
  const { run } = await deploy(withPem(NEW, "older"), withPem(OLD, PASSWORD));
  expect(await run("rollback")).toMatchObject(refusal("PEM"));
});

test("a change in the last digit of a long number stops a rollback", async () => {
  const withId = (key, digit) => key.json.replace("{", `{"channel":1234567890123456789${digit},`);
  const { run } = await deploy(withId(NEW, 1), withId(OLD, 2));
  expect(await run("rollback")).toMatchObject(refusal("channel"));
});

test("two sections whose values are swapped stop a rollback", async () => {
  const yaml = (key, a, b) => `${key.json}\nprimary:\n  password: ${a}\nreplica:\n  password: ${b}`;
  const { run } = await deploy(yaml(NEW, "older", PASSWORD), yaml(OLD, PASSWORD, "older"));
  expect(await run("rollback")).toMatchObject(refusal("password"));
});

test("a value without a name is replaced, and the output says where it stays", async () => {
  const { run } = await deploy(PASSWORD);
  expect(await run("rotate --key -")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("stays in version"),
  });
});

const DOT_ENV = `DD_DEVELOPER_ID=${OLD.developerId}\nDD_KEY_ID=${OLD.keyId}\nDD_SIGNING_SECRET=${OLD.signingSecret}`;

describe.each([
  ["a loose line after the key's JSON", `${OLD.json}\n${PASSWORD}`],
  ["a loose line before it", `${PASSWORD}\n${OLD.json}`],
  ["a loose word on its line", `${OLD.json} ${PASSWORD}`],
  ["a loose line that ends like a heading", `${OLD.json}\n${PASSWORD}A=`],
  ["a loose id", `${OLD.json}\n${NEW.keyId}`],
  ["a loose line in another script", `${OLD.json}\nпароль`],
  ["a loose line in a string", JSON.stringify({ doordash: `${OLD.json}\n${PASSWORD}` })],
  ["a setting that is commented out", `# DB_PASSWORD=${PASSWORD}\n${DOT_ENV}`],
  ["an old key that is commented out", `// DD_SIGNING_SECRET=${NEW.signingSecret}\n${DOT_ENV}`],
  ["a comment at the end of a line", `${DOT_ENV} # DD_KEY_ID=${NEW.keyId}`],
  ["a comment after a heading", `doordash: # ${PASSWORD}\n${DOT_ENV}`],
  ["a certificate", `${OLD.json}\n-----BEGIN MADE UP-----\n${PASSWORD}\n-----END MADE UP-----`],
])("%s", (_, value) => {
  test.each(["rotate --key -", "rollback"])(
    "lets %s go ahead, with a warning that names the version that keeps it",
    async (command) => {
      const { aws, run } = await deploy(NEW.json, value);
      const { code, stderr } = await run(command);
      const [, VersionId] = stderr.match(/Warning: this drops text.*\n.*stays in version (\S+)/);
      const { body } = await aws.secret("GetSecretValue", { VersionId });
      expect([code, body.SecretString]).toEqual([0, value]);
    },
  );
});

test.each([
  ["the portal's JSON", JSON.stringify(OLD.stored, null, 2)],
  ["a shell script", DOT_ENV.replace(/^/gm, "export ")],
  ["YAML", `doordash:\n${DOT_ENV.replace(/(.*)=/g, "  $1: ")}`],
  ["JSON in a variable", `DOORDASH_KEY='${OLD.json}'`],
])("nothing is said to be dropped from %s that holds only the key", async (_, value) => {
  const { run } = await deploy(value);
  expect((await run("rotate --key -")).stderr).not.toMatch(/drops|stays in/);
});

test("a rollback that keeps a comment does not warn of it", async () => {
  const { run } = await deploy(`# ours\n${NEW.json}`, `# ours\n${OLD.json}`);
  expect((await run("rollback")).stderr).not.toContain("Warning");
});

test("--force goes ahead and warns, and a rollback brings the values back", async () => {
  const { aws, run } = await deploy(shared());
  expect((await run("rotate --force --key -")).stderr).toMatch(/Warning: .*: DB_PASSWORD\./);
  expect(await aws.stages()).toEqual({ current: THIRD.json, previous: shared() });
  await run("rollback");
  expect((await aws.stages()).current).toBe(shared());
});

test("a rollback's refusal names --force, which drops the values with a warning", async () => {
  const { aws, run } = await deploy(NEW.json, shared());
  expect((await run("rollback")).stderr).toContain("add --force");
  expect((await run("rollback --force")).stderr).toMatch(/Warning: .*: DB_PASSWORD\.\n.*stays in/);
  expect(await aws.stages()).toEqual({ current: NEW.json, previous: shared() });
});

const PRETTY = JSON.stringify(OLD.stored, null, 2);

test.each([
  `Created 2026-03-01 10:30:\n${PRETTY}`,
  `Note: sandbox key:\n\n${OLD.json}`,
  `From https://portal.example/keys?tab=2, by hand:\n${PRETTY}`,
  `Created 2026-03-01 10:30 ${PRETTY}`,
  `Note: sandbox key: ${OLD.json}`,
  `const key:AccessKey = ${PRETTY}`,
  `const key: Readonly<Record<string, string>> = ${OLD.json};`,
  `const key:AccessKey = { // ours${PRETTY.slice(1)}`,
  `ACCESS_KEY = AccessKey(${PRETTY})`,
])("the line that opens the key is its heading, and at most loose text (%#)", async (value) => {
  const { run } = await deploy(NEW.json, value);
  const { code, stderr } = await run("rollback");
  expect([code, stderr.match(/Warning: (?!this drops text)/g)]).toEqual([0, null]);
});

test.each([
  ["an indented value", `auth0_secret:\n  ${PASSWORD}\n${OLD.json}`],
  ["a value under a label", `${OLD.json}\nAuth0 secret:\n\t${PASSWORD}`],
  ["a value in an open quote", `${OLD.json}\nS3_KEY="\n${PASSWORD}\n"`],
  ["a value like a comment, in an open quote", `export S3_KEY='\n# ${PASSWORD}\n'\n${OLD.json}`],
  ["a list's item", `s3_buckets:\n- ${PASSWORD}\n${OLD.json}`],
  ["an indented list", `hosts:\n  [${PASSWORD}]\n${OLD.json}`],
  ["an indented value that ends in =", `auth0_secret:\n  word=\n${OLD.json}`],
  ["an indented value that ends in : above the key", `note:\n  a:${PASSWORD}:\n${OLD.json}`],
  ["a variable that ends in : above the key", `DB_PASSWORD=${PASSWORD}:\n${PRETTY}`],
  ["a variable that the key was appended to", `DB_PASSWORD=${PASSWORD}${PRETTY}`],
  ["a YAML value that the key was appended to", `password: ${PASSWORD}${PRETTY}`],
  ["a label and its value, on the key's own line", `Auth0 secret: ${PASSWORD} ${OLD.json}`],
  ["a variable whose comment ends in :", `DB_PASSWORD=${PASSWORD} # DoorDash key:\n${PRETTY}`],
  ["a YAML value whose comment ends in :", `password: ${PASSWORD} # DoorDash key:\n${PRETTY}`],
  ["a member without its comma", `{"db": "${PASSWORD}" "doordash": ${PRETTY}}`],
  ["a member a line above the key's brace", `{db: "${PASSWORD}", doordash:\n${PRETTY}}`],
  ["a property before the key's", `db.password=${PASSWORD} doordash.key=${OLD.json}`],
  ["indented base32", `totp_secret:\n  MADEUPMADEUPMADEUP23456=\n${OLD.json}`],
  ["a value indented under a bare name", `auth0_secret\n  ${PASSWORD}\n${OLD.json}`],
  ["a variable before the key's", `DB_PASSWORD=${PASSWORD} DOORDASH_KEY='${PRETTY}'`],
  ["a member before the key's", `{ db: "${PASSWORD}", doordash: ${PRETTY} }`],
  ["a line like a heading above another block", `Note: a:\n{}\n${DOT_ENV}`],
])("%s is not dropped", async (_, value) => {
  const { run } = await deploy(value);
  expect(await run("rotate --key -")).toMatchObject({
    code: 1,
    writes: 0,
    stderr: expect.stringContaining("values besides the key"),
  });
});

test("set-key with the key that is there already leaves the value as it is", async () => {
  const { aws, run } = await deploy(shared());
  expect((await run("set-key --key -", OLD)).stdout).toContain("already current");
  expect(await aws.stages()).toEqual({ current: shared() });
});

test.each(
  [
    ...[...cases.accepted, ...cases.refused].map(({ name, text }) => [name, text]),
    ...Object.entries(SAVED_FORMS),
    ["cut short after it was encoded twice", JSON.stringify(OLD.json).slice(0, -9)],
  ].filter(
    ([name, text]) => text && !/beside|other settings|a note|two keys|code page|CLI's/.test(name),
  ),
)("a version that holds only a key is replaced: %s", async (_, value) => {
  const { aws, run } = await deploy(value);
  await run("rotate --key -");
  expect((await aws.stages()).current).toBe(THIRD.json);
});

test("a change of the key's own names is announced, and no other is", async () => {
  const { run } = await deploy(
    JSON.stringify({
      developerId: OLD.developerId,
      keyId: OLD.keyId,
      signingSecret: OLD.signingSecret,
    }),
  );
  expect((await run("rotate --key -")).stderr).toContain(
    "from developerId, keyId, signingSecret to developer_id, key_id, signing_secret.",
  );
  expect((await run("rollback")).stderr).toContain("to developerId, keyId, signingSecret.");
  await run("rollback");
  expect((await run("rotate --key -", NEW)).stderr).not.toContain("Warning: the key's names");
});

test("does not go quadratic on a long run of one pattern", () => {
  const patterns = [...'"[<\\\n a-', "a=", "a: ", "key_id=", "a=[", "<a", '="'];
  // Far over the size limit, so that a quadratic scan would take minutes. The timeout only ends one.
  const scanAll = () =>
    patterns.map((pattern) =>
      contentsOf(`name: b${pattern.repeat(300_000 / pattern.length)}\nlast: b`),
    );
  const found = runInNewContext("scanAll()", { scanAll }, { timeout: 45_000 });
  expect(found.map((values) => values.at(-1).path)).toEqual(patterns.map(() => ["last"]));
});
