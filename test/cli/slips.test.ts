// An operator's slip ends with the right key stored, or with a refusal that writes nothing.
import { mkdirSync, writeFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { cli } from "../stand-ins/cli";
import { advance } from "../stand-ins/clock";
import { deploy } from "../stand-ins/deployment";
import { madeUpKey, NEW, OLD, THIRD, variables } from "../stand-ins/keys";
import { inFolderWith } from "../stand-ins/processes";
import { refusal } from "../stand-ins/secrets-manager";

const ROTATE = "rotate --env sandbox --key -";

describe("with a key in the shell's variables", () => {
  function exportKey(key) {
    for (const line of variables("DOORDASH_", key).trim().split("\n"))
      vi.stubEnv(...line.split("="));
  }

  test("the key that is piped in is stored", async () => {
    const { aws } = await deploy(OLD.json);
    exportKey(THIRD);
    expect((await cli("rotate --env sandbox", NEW.json)).code).toBe(0);
    expect((await aws.stages()).current).toBe(NEW.json);
  });

  test("and none piped in, the refusal says how to pipe them", async () => {
    const { refused } = await deploy(OLD.json);
    exportKey(THIRD);
    expect(await refused("rotate --env sandbox", "", 2)).toContain("env | grep '^DOORDASH_' |");
  });
});

test.each([
  [variables("DOORDASH_PROD_", NEW), /"DOORDASH_PROD_\w+" says prod.*production.*sandbox/],
  [`APP_ENV=production\n${variables("DOORDASH_", NEW)}`, /"APP_ENV" says production/],
])("a production key is not stored in a sandbox, even by force: %j", async (file, message) => {
  const { refused } = await deploy(OLD.json);
  expect(await refused(`${ROTATE} --force`, file)).toMatch(message);
});

test.each([
  [
    "a second key id",
    `${variables("DOORDASH_", NEW)}DELIVERY_PROD_KEY_ID=${THIRD.keyId}\nDELIVERY_PROD_SIGNING_SECRET=${THIRD.signingSecret}`,
    /DOORDASH_KEY_ID.*DELIVERY_PROD_KEY_ID.*one key/,
  ],
  [
    "a program's fallbacks",
    variables("DOORDASH_", NEW).replace(/(\w+)=(.*)/g, '$1 = os.environ.get("$1", "$2")'),
    /no UUID.*no program code/s,
  ],
])("a file with %s is refused, and no value is quoted", async (_, file, message) => {
  const output = await (await deploy(OLD.json)).refused(ROTATE, file);
  expect(output).toMatch(message);
  expect(output).not.toMatch(/-2222-|-1111-/);
});

describe("a secret that holds more than the portal's JSON", () => {
  const PASSWORD = "hunter2";
  const SHARED = JSON.stringify({ ...OLD.stored, DB_PASSWORD: PASSWORD });

  test.each([
    ["a bare password", PASSWORD, "other text"],
    ["a PEM key", `-----BEGIN MADE UP-----\n${PASSWORD}\n-----END MADE UP-----`, "other text"],
    ["another vendor's secret", `{"signing_secret":"${PASSWORD}"}`, '"signing_secret"'],
    ["a password beside the key", SHARED, '"DB_PASSWORD"'],
    ["the same as binary", Buffer.from(SHARED), '"DB_PASSWORD"'],
    [
      "names that other services read",
      OLD.json.replace(/"(\w+)":/g, (_, name) => `"DOORDASH_${name.toUpperCase()}":`),
      '"DOORDASH_KEY_ID"',
    ],
    ["a member twice", OLD.json.replace("{", `{"key_id":"${PASSWORD}",`), "each once"],
    ["a nested value", JSON.stringify({ ...OLD.stored, key_id: { a: PASSWORD } }), "flat"],
    ["a line after the key", `${OLD.json}\nDB_PASSWORD=${PASSWORD}`, "other text"],
    ["a list", JSON.stringify([PASSWORD]), "other text"],
    ["a secret in a name's place", JSON.stringify({ [OLD.signingSecret]: 1 }), "43 characters"],
  ])("is replaced only with --force: %s", async (_, value, shown) => {
    const { aws, refused } = await deploy(value);
    const message = await refused(ROTATE);
    expect(message).toContain(shown);
    expect(message).toMatch(/a secret of its own.*--force/);
    expect(message).not.toContain(PASSWORD);

    const { VersionId } = (await aws.secret("GetSecretValue")).body;
    expect((await cli(`${ROTATE} --force`, NEW.json)).stderr).toContain(`version ${VersionId}`);
    expect((await aws.stages()).current).toBe(NEW.json);
  });

  test.each([
    ["as the portal copies it", `${JSON.stringify(OLD.stored, null, 2)}\n`],
    [
      "as Notepad saves it",
      `\ufeff${JSON.stringify(OLD.stored, null, "\t")}`.replace(/\n/g, "\r\n"),
    ],
    ["as UTF-16", Buffer.from(`\ufeff${OLD.json}`, "utf16le")],
    ["in another order", JSON.stringify({ key_id: OLD.keyId, ...OLD.stored })],
    ["with a damaged value", JSON.stringify({ ...OLD.stored, signing_secret: 'a"b' })],
  ])("is not what the portal's JSON is taken for, %s", async (_, value) => {
    const { aws } = await deploy(value);
    await cli(ROTATE, NEW.json);
    expect((await aws.stages()).current).toBe(NEW.json);
  });

  test("is left as it is if its key is the one given", async () => {
    const { aws } = await deploy(SHARED);
    expect((await cli(`${ROTATE} --force`, OLD.json)).stdout).toContain("already current");
    expect(await aws.stages()).toEqual({ current: SHARED });
  });

  test("comes back with a rollback after --force", async () => {
    const { aws } = await deploy(SHARED);
    await cli(`${ROTATE} --force`, NEW.json);
    await cli("rollback --env sandbox");
    expect((await aws.stages()).current).toBe(SHARED);
  });

  test("is rolled back only with --force", async () => {
    const { aws, refused } = await deploy(NEW.json, SHARED);
    expect(await refused("rollback --env sandbox")).toMatch(/"DB_PASSWORD".*--force/);
    await cli("rollback --env sandbox --force");
    expect(await aws.stages()).toEqual({ current: NEW.json, previous: SHARED });
  });

  test("and no usable key is rolled back unasked, and stays as the previous version", async () => {
    const { aws } = await deploy(NEW.json, `{"DB_PASSWORD":"${PASSWORD}"}`);
    await cli("rollback --env sandbox");
    expect(await aws.stages()).toEqual({
      current: NEW.json,
      previous: `{"DB_PASSWORD":"${PASSWORD}"}`,
    });
  });

  test("is refused with all that --force would override", async () => {
    const { refused } = await deploy(SHARED);
    expect(await refused(ROTATE, madeUpKey(4, "b").json)).toMatch(/switch DoorDash accounts/);
  });
});

describe.each([ROTATE, "rollback --env sandbox", "check --env sandbox"])("%s", (command) => {
  test("takes a 403 for no proof", async () => {
    const { doordash, refused } = await deploy(OLD.json, THIRD.json);
    doordash.forbidden = doordash.keys;
    expect(await refused(command)).toMatch(/HTTP 403.*unproven.*for another API.*--check-url/);
  });

  test.each([
    [200, /does not tell a good key from a bad one.*--check-url/],
    [429, /Try again later/],
    [503, /Try again later/],
  ])("takes a 200 for no proof if a spoiled token gets a %i", async (status, message) => {
    const { doordash, refused } = await deploy(OLD.json, THIRD.json);
    doordash.intercept = (_, response) =>
      doordash.requests.length === 2 && response.writeHead(status).end("{}");
    expect(await refused(command)).toMatch(message);
  });

  test.each([400, 403, 404])(
    "takes a 200 for proof if a spoiled token gets a %i",
    async (status) => {
      const { doordash } = await deploy(OLD.json, THIRD.json);
      doordash.intercept = (_, response) =>
        doordash.requests.length === 2 && response.writeHead(status).end("{}");
      expect((await cli(command, NEW.json)).code).toBe(0);
    },
  );
});

describe("the account that cdk.json pins", () => {
  const pin = (sandbox: object) => JSON.stringify({ context: { environments: { sandbox } } });
  const ARN = "arn:aws:lambda:us-east-1:123456789012:function:doordash-jwt-sandbox";
  const NAMES = ["doordash-jwt-sandbox", "doordash-jwt-sandbox:live", ARN, ARN.slice(25)];

  test.each(NAMES)("holds for --function %s", async (name) => {
    const { refused } = await deploy(OLD.json, THIRD.json);
    inFolderWith(pin({ account: "210987654321" }));
    for (const command of ["rotate", "rollback", "status", "check", "token"]) {
      expect(await refused(`${command} --function ${name}`)).toContain("to account 210987654321");
    }
  });

  test.each(NAMES)("lets --function %s into the right account", async (name) => {
    const { aws } = await deploy(OLD.json);
    inFolderWith(pin({ account: "123456789012" }));
    expect((await cli(`rotate --function ${name}`, NEW.json)).code).toBe(0);

    aws.on("lambda:Get", () => refusal("AccessDeniedException", 403));
    expect((await cli(`token --function ${name}`)).code).toBe(0);
    const invoke = aws.calls.find(({ action }) => action === "lambda:InvokeFunction");
    expect(decodeURIComponent(invoke.response.req.url).match(/123456789012/g)).toHaveLength(1);
  });

  test.each(['{ "app": "another" }', pin({}), pin({ region: "us-east-1" })])(
    "holds below another cdk.json, %s",
    async (nearer) => {
      const { refused } = await deploy(OLD.json);
      inFolderWith(pin({ account: "210987654321" }));
      mkdirSync("app/src", { recursive: true });
      writeFileSync("app/cdk.json", nearer);
      process.chdir("app/src");
      expect(await refused(ROTATE)).toMatch(/to account 210987654321.*--profile/);
    },
  );
});

test("after a rollback, no command says to delete a key", async () => {
  await deploy(OLD.json, NEW.json);
  const results = [await cli("rollback --env sandbox"), await cli("status --env sandbox")];
  advance(86_400);
  results.push(await cli("status --env sandbox"), await cli(ROTATE, OLD.json));
  for (const { code, stdout, stderr } of results) {
    expect([code, /delete/i.test(stdout + stderr)]).toEqual([0, false]);
  }
});

test.each([ROTATE, "rollback --env sandbox"])(
  "%s refuses a replica of another account's secret, and names the primary",
  async (command) => {
    const { aws, refused } = await deploy(OLD.json, THIRD.json);
    const PrimarySecretARN = aws.secretArn.replace("123456789012", "210987654321");
    aws.on("DescribeSecret", async (_, proceed) => ({
      status: 200,
      body: { ...(await proceed()).body, CrossAccountPrimary: { PrimarySecretARN } },
    }));
    expect(await refused(command)).toMatch(new RegExp(`replica.*--secret-id ${PrimarySecretARN}`));
  },
);
