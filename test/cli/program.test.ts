import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { terminalOf } from "../../lib/cli/terminal/terminal";
import { version } from "../../package.json";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { skipPauses } from "../stand-ins/clock";
import { judge } from "../stand-ins/doordash";
import { NEW, OLD, SECRET_MARK } from "../stand-ins/keys";
import { BUILT_CLI, execute, scratchFile, scratchFolder, startDev } from "../stand-ins/processes";
import { refusal } from "../stand-ins/secrets-manager";
import { listen } from "../stand-ins/server";
import { refusingSts } from "../stand-ins/sts";

const built = (args: string, options = {}) =>
  execute(process.execPath, [BUILT_CLI, ...args.split(" ")], options);

test.each(["token", "dev", "set-key", "rotate", "rollback", "status", "check", "inspect"])(
  "%s --help has an example",
  async (name) => {
    expect(await cli([name, "--help"])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/Example:\n {2}doordash-jwt /),
    });
  },
);

test("--version is the package's", async () => {
  expect(await built("--version")).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
});

describe("token", () => {
  test.skipIf(!existsSync("/dev/full"))("fails if its output cannot be written", async () => {
    const args = [
      "-c",
      '"$@" > /dev/full',
      "sh",
      process.execPath,
      BUILT_CLI,
      "token",
      "--key",
      "-",
    ];
    expect(await execute("sh", args, { input: OLD.json })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("could not be written (ENOSPC)"),
    });
  });

  test("does not fail if its reader has gone", async () => {
    const child = spawn(process.execPath, [BUILT_CLI, "token", "--key", "-"]);
    child.stdout.destroy();
    child.stdin.end(OLD.json);
    expect(await once(child, "exit")).toEqual([0, null]);
  });

  test("comes from a deployment by --env, --function or --url", async () => {
    const aws = await startAws();
    await aws.store(OLD.json);
    for (const target of ["--env sandbox", "--function doordash-jwt-sandbox", `--url ${aws.url}`]) {
      const { stdout, stderr } = await cli(`token ${target} --ttl 60 --json`);
      expect(JSON.parse(stdout)).toMatchObject({ keyId: OLD.keyId, expiresIn: 60 });
      expect(stderr).toBe("");
    }
  });

  test("prints lines for curl with --headers", async () => {
    expect((await cli("token --key - --headers", OLD.json)).stdout).toMatch(
      /^Authorization: Bearer \S+\nauth-version: v2\n$/,
    );
  });

  test("is signed from the DOORDASH_* variables, unless --key is given", async () => {
    for (const [field, value] of Object.entries(OLD.stored)) {
      vi.stubEnv(`DOORDASH_${field.toUpperCase()}`, value);
    }
    expect(judge((await cli("token")).stdout.trim(), [OLD])).toBe(OLD);
    expect(judge((await cli("token --key -", NEW.json)).stdout.trim(), [NEW])).toBe(NEW);
  });
});

test.each([
  [[], "Usage:"],
  ["token", "Name a deployment"],
  ["token --env a --key b", "cannot be used with"],
  ["token --env a --ttl 1801", "--ttl must be a whole number from 1 to 1800"],
  [["token", "--env", ""], "--env is empty"],
  ["status", "Name the deployment"],
  [
    "rotate production",
    "set-key takes only flags: an environment is --env NAME, and a key's file is --key FILE",
  ],
  ["check", "Name the deployment"],
  ["check --secret-id a", "unknown option"],
  ["rotate --env a", "No access key was given"],
  ["rotate --env a --check-url http://example.com", "--check-url must be an https address"],
  ["inspect --key -", "not both"],
  ["rotat", "Did you mean rotate?"],
])("%j is wrong usage", async (args, message) => {
  expect(await cli(args)).toEqual({
    code: 2,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});

test.each(
  [
    [OLD.signingSecret],
    [OLD.json],
    ["token", `-${OLD.signingSecret}`],
    ["token", `--signing-secret=${OLD.signingSecret}`],
    ["token", "--key", OLD.json],
    ["token", "--key", OLD.signingSecret],
    ["token", "--key", OLD.bytes.toString("base64")],
    ["token", "--ttl", OLD.signingSecret],
    ["rotate", "--env", "sandbox", OLD.json],
    ...["--secret-id", "--env", "--function", "--profile"].map((flag) => [
      "status",
      flag,
      OLD.signingSecret,
    ]),
    ["rollback", `--secret-id=${OLD.signingSecret}`, "--json"],
    ["token", "--function", OLD.json],
  ].map((args) => [args]),
)("a signing secret in an argument is refused and not repeated: %j", async (args) => {
  await startAws();
  const { code, stderr } = await cli(args);
  expect(code).toBeGreaterThan(0);
  expect(stderr).not.toContain(SECRET_MARK);
});

test("a file's text in place of its name is not repeated", async () => {
  const { code, stderr } = await cli(["token", "--key", "DB_PASSWORD=hunter2\nPORT=80"]);
  expect([code, stderr.includes("hunter2")]).toEqual([2, false]);
});

test("a long name is shown once AWS has turned out to know it", async () => {
  const name = `Deliveries-DoorDashHandler1F3B3B02-${FUNCTION_NAME}`;
  const terminal = terminalOf({ stdout: (text) => text }, ["--function", name]);
  expect(terminal.stdout(name)).toBe("[hidden]");
  terminal.reveal(name);
  expect(terminal.stdout(name)).toBe(name);
});

test("only the key commands load the AWS SDK", async () => {
  const aws = await startAws();
  await aws.store(OLD.json);
  const spy = scratchFile(
    `process.on("exit", () => console.error(Object.keys(require.cache).join()));`,
  );
  const loadsAws = async (args: string) => {
    const { code, stderr } = await built(args, {
      input: OLD.json,
      env: { NODE_OPTIONS: `--require "${spy}"` },
    });
    expect(code, stderr).toBeLessThan(2);
    return /@aws-sdk|@smithy|aws-cdk/.test(stderr);
  };
  const commands = [
    "--help",
    "token --key -",
    `token --url ${aws.url}`,
    "inspect",
    "token --env sandbox",
    "set-key --env none --key -",
  ];
  expect(await Promise.all(commands.map(loadsAws))).toEqual([
    false,
    false,
    false,
    false,
    false,
    true,
  ]);
});

describe.each(["token", "status"])("%s says plainly what to do about", (command) => {
  async function expectAdvice(message: RegExp, flags: string, env = {}) {
    const { code, stdout, stderr } = await built(`${command} ${flags}`, { env });
    expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
    expect(stderr).toMatch(new RegExp(`^error: .*${message.source}.*\n$`));
  }

  test("no credentials", () =>
    expectAdvice(/No AWS credentials.*Log in/, "--env sandbox", { AWS_ACCESS_KEY_ID: undefined }));

  test("no region", () =>
    expectAdvice(/region.*AWS_REGION/, "--env sandbox", { AWS_REGION: undefined }));

  test("an expired SSO login, where --profile beats the variables", async () => {
    const HOME = scratchFolder();
    mkdirSync(join(HOME, ".aws/sso/cache"), { recursive: true });
    // The cache file is named by the SHA-1 of the session's name.
    writeFileSync(
      join(HOME, ".aws/sso/cache/e274eeff768c6396088ec6eb091f4bf4d47ab1e0.json"),
      JSON.stringify({ accessToken: "dummy", expiresAt: "2020-01-01T00:00:00Z" }),
    );
    const AWS_CONFIG_FILE = scratchFile(`[profile work]
sso_session = work
sso_account_id = 123456789012
sso_role_name = Operator
[sso-session work]
sso_region = us-east-1
sso_start_url = https://127.0.0.1/start
`);
    await expectAdvice(/aws sso login/, "--env sandbox --profile work", { HOME, AWS_CONFIG_FILE });
  });

  test("a mistyped profile", () =>
    expectAdvice(/no AWS profile wrok.*list-profiles/, "--env sandbox --profile wrok", {
      AWS_REGION: undefined,
    }));

  test("no such deployment", async () => {
    await startAws();
    const env = { AWS_REGION: undefined, AWS_DEFAULT_REGION: "eu-west-1" };
    await expectAdvice(/no function doordash-jwt-typo in eu-west-1.*cdk deploy/, "--env typo", env);
  });

  test("access denied", async () => {
    (await startAws()).on("lambda:", () => refusal("AccessDeniedException", 403));
    await expectAdvice(
      /Access denied: lambda:(InvokeFunction|GetFunctionConfiguration) on/,
      "--env sandbox",
    );
  });
});

test.each([
  ["no-such-file", "there is no such file"],
  ["test", "it is a folder"],
])("an unreadable file is named: %s", async (file, cause) => {
  expect(await cli(`token --key ${file}`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`${file}: ${cause}`),
  });
});

test.each([
  ["AWS", "status --env sandbox", /no answer in time.*Check the network/],
  [
    "DoorDash",
    "rotate --env sandbox --key - --check-url SILENT",
    /no clear answer \(TimeoutError\)/,
  ],
])("a call to %s that hangs ends at its deadline", async (who, args, message) => {
  await startAws();
  skipPauses();
  const silent = await listen(() => vi.advanceTimersByTime(10_000));
  if (who === "AWS") vi.stubEnv("AWS_ENDPOINT_URL", silent);
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  expect(await cli(args.replace("SILENT", silent), OLD.json)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});

test("a secret that is gone or scheduled for deletion is not taken for an empty one", async () => {
  const aws = await startAws();
  expect((await cli("status --secret-id other")).stderr).toContain("There is no secret other");
  aws.on("DescribeSecret", () => ({ status: 200, body: { DeletedDate: 1 } }));
  expect((await cli("status --env sandbox")).stderr).toContain("restore-secret");
});

test.each(["token", "status", "check", "rollback", "rotate --key -"])(
  "%s names the profile whose role STS refuses, once, and fails",
  async (command) => {
    const aws = await startAws();
    const sts = await refusingSts();
    const { code, stdout, stderr } = await cli(`${command} --env sandbox`, OLD.json);
    const output = stdout + stderr;
    expect(output.match(/No AWS credentials came from the profile operator/g)).toHaveLength(1);
    expect(output).not.toMatch(/lambda:|may not/);
    expect([code, sts.mock.calls.length, aws.calls.length]).toEqual([1, 1, 0]);
  },
);

test.each(["check --env sandbox", "status --env sandbox", "status --secret-id mine"])(
  "%s, pointed at dev, says so",
  async (args) => {
    vi.stubEnv("AWS_ENDPOINT_URL", (await startDev()).url);
    const { code, stdout, stderr } = await cli(args);
    expect([code, stdout + stderr]).toEqual([1, expect.stringContaining("is doordash-jwt dev")]);
  },
);
