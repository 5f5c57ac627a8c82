// The right key, to the right deployment.
import { mkdirSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { stopClock } from "../stand-ins/clock";
import { NEW, OLD } from "../stand-ins/keys";
import { inFolderWith, scratchFile } from "../stand-ins/processes";
import { refusal } from "../stand-ins/secrets-manager";

async function deploy(...stored: string[]) {
  stopClock();
  const aws = await startAws();
  for (const value of stored) await aws.store(value);
  return aws;
}

const pin = (sandbox: object) =>
  inFolderWith(`\ufeff${JSON.stringify({ context: { environments: { sandbox } } })}`);
const COMMANDS = [
  "rotate --skip-check --key -",
  "rollback --skip-check",
  "status",
  "check --skip-check",
  "token",
];

describe("an environment that cdk.json pins", () => {
  test.each(COMMANDS)("is refused in another account by %s", async (command) => {
    const aws = await deploy(OLD.json, NEW.json);
    pin({ account: "210987654321" });
    const { code, stdout, stderr } = await cli(`${command} --env sandbox`, OLD.json);
    expect(stdout + stderr).toContain(
      "to account 210987654321, and these credentials are for 123456789012",
    );
    expect([code, aws.calls.length]).toEqual([1, 1]);
  });

  test.each([
    ["", "eu-west-1"],
    [" --region ap-south-1", "ap-south-1"],
  ])("with flags %j is looked for in %s, and not in the shell's region", async (flags, region) => {
    const aws = await deploy(OLD.json);
    pin({ account: "123456789012", region: "eu-west-1" });
    expect((await cli(`token --env sandbox${flags}`)).code).toBe(0);
    for (const { action, headers } of aws.calls) {
      if (action.startsWith("lambda")) expect(headers.authorization).toContain(`/${region}/`);
    }
  });

  test.each(["token", "check --skip-check"])(
    "holds %s to its account under a role that may only invoke",
    async (command) => {
      const aws = await deploy(OLD.json);
      pin({ account: "123456789012" });
      aws.on("lambda:Get", () => refusal("AccessDeniedException", 403));
      expect((await cli(`${command} --env sandbox`)).code).toBe(0);
      const invoke = aws.calls.find(({ action }) => action === "lambda:InvokeFunction");
      expect(decodeURIComponent(invoke.response.req.url)).toContain(
        "/123456789012:function:doordash-jwt-sandbox/",
      );
    },
  );

  describe.each(COMMANDS)("and that %s cannot find", (command) => {
    const outputOf = async (flags = "") => {
      const { stdout, stderr } = await cli(`${command} --env sandbox${flags}`, OLD.json);
      return stdout + stderr;
    };
    const notFoundIn = (account: string) => () =>
      refusal(
        "ResourceNotFoundException",
        404,
        `Function not found: arn:aws:lambda:eu-west-1:${account}:function:doordash-jwt-sandbox`,
      );

    test.each([{}, { account: "123456789012" }])(
      "names the pinned region alone, with %j",
      async (more) => {
        (await deploy()).on("lambda:", notFoundIn("123456789012"));
        pin({ region: "us-east-1", ...more });
        const output = await outputOf(" --region eu-west-1");
        expect(output).toContain("to us-east-1, and --region says eu-west-1");
        expect(output).not.toContain("to account");
      },
    );

    test.each([
      ["AWS's answer", notFoundIn("210987654321"), ""],
      [
        "a denial",
        () =>
          refusal(
            "AccessDeniedException",
            403,
            "User: arn:aws:sts::210987654321:assumed-role/a/b is not authorized",
          ),
        "",
      ],
      ["the profile", () => refusal("ResourceNotFoundException", 404), " --profile other"],
    ])("names the credentials' account, as %s tells it", async (_, answer, flags) => {
      (await deploy()).on("lambda:", answer);
      pin({ account: "123456789012", region: "us-east-1" });
      const keys = "aws_access_key_id=a\naws_secret_access_key=b\naws_account_id=210987654321";
      vi.stubEnv("AWS_CONFIG_FILE", scratchFile(`[profile other]\n${keys}`));
      const output = await outputOf(flags);
      expect(output).toContain(
        "to account 123456789012, and these credentials are for 210987654321",
      );
      expect(output).not.toContain("--region says");
    });
  });

  test("is refused from a subfolder too", async () => {
    await deploy(OLD.json);
    pin({ account: "210987654321" });
    mkdirSync("docs");
    process.chdir("docs");
    expect((await cli("status --env sandbox")).stderr).toContain("to account 210987654321");
  });

  test("is not guessed at when the file is broken", async () => {
    const aws = await deploy(OLD.json);
    inFolderWith('{ "context": ');
    expect((await cli("token --env sandbox")).stderr).toContain("cdk.json cannot be read");
    expect(aws.calls).toEqual([]);
  });
});

test("the key, the function, the account and the region are named before the key is stored", async () => {
  const aws = await deploy();
  aws.on("PutSecretValue", () => refusal("AccessDeniedException"));
  expect((await cli("set-key --env sandbox --skip-check --key -", OLD.json)).stderr).toContain(
    `Asked to store key ${OLD.keyId} in doordash-jwt-sandbox in account 123456789012, us-east-1.`,
  );
});
