// The commands act as the identity that cdk deploy used.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { skipPauses, stopTimers } from "../stand-ins/clock";
import { NEW, OLD } from "../stand-ins/keys";
import { inFolderWith, scratchFile, scratchFolder } from "../stand-ins/processes";
import { refusal } from "../stand-ins/secrets-manager";
import { listen, sendJson } from "../stand-ins/server";

const keysOf = (name: string) => `aws_access_key_id=${name}\naws_secret_access_key=dummy\n`;
const PROFILES = `[default]\n${keysOf("default")}region = us-east-2
[profile ops]\n${keysOf("ops")}region = eu-west-3
[profile other]\n${keysOf("other")}
[profile mfa]\nrole_arn=arn:aws:iam::123456789012:role/a\nsource_profile=ops\nmfa_serial=made-up
`;
const EXPORTED = { AWS_ACCESS_KEY_ID: "exported" };

async function deploy({ profiles = PROFILES, inCdkJson = undefined, ...env } = {}) {
  skipPauses();
  const aws = await startAws();
  await aws.store(OLD.json);
  inFolderWith(JSON.stringify({ profile: inCdkJson }));
  const variables = {
    AWS_CONFIG_FILE: scratchFile(profiles),
    AWS_ACCESS_KEY_ID: undefined,
    ...env,
  };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);

  /** The access key id and the region of each signature, but for the function's own. */
  const signatures = () =>
    aws.calls
      .map(
        ({ headers }) => headers.authorization.match(/=(?<id>\w+)\/\d+\/(?<region>.+?)\//).groups,
      )
      .filter(({ id }) => id !== "function");
  return { aws, signatures, signers: () => [...new Set(signatures().map(({ id }) => id))] };
}

describe.each(["token", "rotate --skip-check --key -"])("%s", (command) => {
  test.each([
    ["default", {}, ""],
    ["ops", { AWS_DEFAULT_PROFILE: "ops" }, ""],
    ["ops", { AWS_PROFILE: "ops", AWS_DEFAULT_PROFILE: "other" }, ""],
    ["ops", { inCdkJson: "ops" }, ""],
    ["exported", { ...EXPORTED }, ""],
    ["exported", { ...EXPORTED, AWS_PROFILE: "ops" }, "exported AWS keys, and not the profile ops"],
    ["exported", { ...EXPORTED, AWS_PROFILE: "mfa" }, "exported AWS keys, and not the profile mfa"],
    ["exported", { ...EXPORTED, AWS_DEFAULT_PROFILE: "ops" }, "ops from AWS_DEFAULT_PROFILE"],
    ["exported", { ...EXPORTED, inCdkJson: "gone" }, "gone, which this machine does not have"],
    ["ops", { ...EXPORTED, inCdkJson: "ops" }, "ops from cdk.json, and not the exported"],
    ["ops", { AWS_PROFILE: "other", inCdkJson: "ops" }, "ops from cdk.json, and not the profile"],
  ])("acts as %s with %j", async (signer, settings, notice) => {
    const { signers } = await deploy(settings);
    const { code, stderr } = await cli(`${command} --env sandbox`, NEW.json);
    expect([code, signers()]).toEqual([0, [signer]]);
    expect(stderr.match(/^(Using|cdk.json).*/gm) ?? []).toEqual(
      notice ? [expect.stringContaining(notice)] : [],
    );
  });
});

test("--profile beats cdk.json and the exported keys, and says so", async () => {
  const { signers } = await deploy({ ...EXPORTED, inCdkJson: "ops" });
  expect((await cli("token --env sandbox --profile other")).stderr).toBe(
    "Using the profile other from --profile, and not the exported AWS keys.\n",
  );
  expect(signers()).toEqual(["other"]);
});

test("the profile is from the cdk.json that names the environment, and not from a nearer one", async () => {
  const { signers } = await deploy();
  const context = { environments: { sandbox: {} } };
  writeFileSync("cdk.json", JSON.stringify({ profile: "ops", context }));
  mkdirSync("app");
  process.chdir("app");
  writeFileSync("cdk.json", JSON.stringify({ profile: "other" }));
  await cli("token --env sandbox");
  expect(signers()).toEqual(["ops"]);
});

test("the profile in cdk.json counts only with --env", async () => {
  const { signers } = await deploy({ inCdkJson: "ops" });
  await cli(`token --function ${FUNCTION_NAME}`);
  expect(signers()).toEqual(["default"]);
});

test.each([
  [{ AWS_DEFAULT_PROFILE: "ops" }, "eu-west-3"],
  [{ ...EXPORTED, AWS_PROFILE: "ops" }, "eu-west-3"],
  [{ inCdkJson: "ops" }, "eu-west-3"],
  [{ inCdkJson: "other" }, "us-east-2"],
])("with %j and no other region, the function is looked for in %s", async (settings, region) => {
  const { signatures } = await deploy({ ...settings, AWS_REGION: undefined });
  await cli("token --env sandbox");
  expect(signatures()).toMatchObject([{ region }]);
});

test.each(["token", "status"])(
  "an empty AWS_REGION does not hide the profile's from %s",
  async (command) => {
    const { signatures } = await deploy({ AWS_PROFILE: "ops", AWS_REGION: "" });
    await cli(`${command} --env sandbox`);
    expect(signatures()[0]).toMatchObject({ region: "eu-west-3" });
  },
);

test.each([
  [" --profile bare", {}, "bare from --profile"],
  ["", { inCdkJson: "bare" }, "bare from cdk.json"],
])(
  "a profile without credentials (%j, %j) does not lead to the machine's role",
  async (flags, settings, cause) => {
    const machinesRole = { AccessKeyId: "machine", SecretAccessKey: "dummy", Token: "dummy" };
    const { aws } = await deploy({
      ...EXPORTED,
      ...settings,
      profiles: "[profile bare]\nregion=us-east-1",
      AWS_CONTAINER_CREDENTIALS_FULL_URI: await listen((_, __, response) =>
        sendJson(response, 200, { ...machinesRole, Expiration: "2099-01-01T00:00:00Z" }),
      ),
    });
    const { code, stderr } = await cli(`token --env sandbox${flags}`);
    expect(stderr).toMatch(
      new RegExp(`No AWS credentials came from the profile ${cause}.*another profile`),
    );
    expect([code, aws.calls]).toEqual([1, []]);
  },
);

test.each([
  ["token --env sandbox --profile ops", "the profile ops from --profile"],
  ["status --env sandbox", "the exported AWS_ACCESS_KEY_ID"],
  ["status --secret-id mine", "the exported AWS_ACCESS_KEY_ID"],
])("when AWS refuses the credentials, %s says whose they are", async (command, source) => {
  (await deploy(EXPORTED)).aws.on("", () => refusal("UnrecognizedClientException", 403));
  expect((await cli(command)).stderr).toContain(`The credentials are those of ${source}.`);
});

test.each([
  ["", { AWS_PROFILE: "mfa" }, "again.\n"],
  [" --profile mfa", {}, "again without --profile.\n"],
  ["", { inCdkJson: "mfa" }, "again with --function and --region in place of --env"],
])("a profile that needs an MFA code is named as that (%j, %j)", async (flags, settings, next) => {
  await deploy(settings);
  const { code, stderr } = await cli(`status --env sandbox${flags}`);
  expect(stderr).toMatch(
    /profile mfa needs an MFA code.*AWS_PROFILE=mfa.*export-credentials --profile mfa /s,
  );
  expect([code, stderr]).toEqual([1, expect.stringContaining(next)]);
});

describe("a credential_process", () => {
  /** It waits for a person until `answer` says what it prints. */
  function credentialProcess() {
    const folder = scratchFolder();
    const [runs, output, script] = ["runs", "output", "script"].map((name) => join(folder, name));
    writeFileSync(
      script,
      `echo run >> "${runs}"
      while [ -d "${folder}" ] && [ ! -s "${output}" ]; do sleep 0.02; done
      . "${output}"`,
    );
    return {
      setting: `credential_process = sh "${script}"\n`,
      runs: () => readFileSync(runs, "utf8").match(/run/g).length,
      answer: (commands: string) => writeFileSync(output, commands),
      async started() {
        while (!existsSync(runs)) await new Promise(setImmediate);
      },
    };
  }
  const success = () => {
    const Expiration = new Date(Date.now() + 900_000);
    const given = { Version: 1, AccessKeyId: "process", SecretAccessKey: "dummy", Expiration };
    return `echo '${JSON.stringify(given)}'`;
  };

  test.each([
    ["token", 6],
    ["token", 12],
    ["status", 12],
    ["rotate --skip-check --key -", 200],
  ])("holds up %s for %i s, runs once, and is said to be waited for", async (command, seconds) => {
    const { setting, started, answer, runs } = credentialProcess();
    const { signers } = await deploy({ profiles: `[default]\n${setting}` });
    stopTimers();
    const running = cli(`${command} --env sandbox`, NEW.json);
    await started();
    await vi.advanceTimersByTimeAsync(seconds * 1000);
    answer(success());
    const { code, stderr } = await running;
    expect([code, runs(), signers()]).toEqual([0, 1, ["process"]]);
    expect(stderr).toContain("Waiting for the credential_process of the AWS profile default.");
  });

  test("is given up after five minutes", async () => {
    const { setting, started } = credentialProcess();
    await deploy({ profiles: `[default]\n${setting}` });
    stopTimers();
    const running = cli("token --env sandbox");
    await started();
    await vi.advanceTimersByTimeAsync(300_000);
    expect(await running).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Gave up waiting for the credential_process.* 5 minutes/),
    });
  });

  test.each([
    ["ops", "echo sso: hunter2 >&2; exit 1"],
    ["ops", "echo hunter2"],
    ["role", "exit 1"],
  ])(
    "of %s that fails (%s) is named, and no other identity is tried",
    async (profile, commands) => {
      const { setting, answer, runs } = credentialProcess();
      const machinesRole = { AccessKeyId: "machine", SecretAccessKey: "dummy", Token: "dummy" };
      const { aws } = await deploy({
        profiles: `[profile ops]\n${setting}[profile role]\nrole_arn=made-up\nsource_profile=ops`,
        AWS_PROFILE: profile,
        AWS_CONTAINER_CREDENTIALS_FULL_URI: await listen((_, __, response) =>
          sendJson(response, 200, { ...machinesRole, Expiration: "2099-01-01T00:00:00Z" }),
        ),
      });
      answer(commands);
      expect(await cli("token --env sandbox")).toEqual({
        code: 1,
        stdout: "",
        stderr:
          "error: No AWS credentials came from the credential_process of the AWS profile ops. Run it by hand to see why.\n",
      });
      expect([runs(), aws.calls]).toEqual([1, []]);
    },
  );
});

test("a silent STS costs the limit of a call, and not that of a person", async () => {
  const asked = vi.fn();
  await deploy({
    profiles: `${PROFILES}[profile role]\nrole_arn=made-up\nsource_profile=ops`,
    AWS_PROFILE: "role",
    AWS_MAX_ATTEMPTS: "1",
    AWS_ENDPOINT_URL_STS: await listen(asked),
  });
  stopTimers();
  const running = cli("token --env sandbox");
  while (asked.mock.calls.length === 0) await new Promise(setImmediate);
  await vi.advanceTimersByTimeAsync(10_000);
  expect((await running).stderr).toMatch(/Waiting for AWS credentials.*no answer in time/s);
});
