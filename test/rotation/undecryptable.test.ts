// After a change of KMS key, a version can stay encrypted with a key that is disabled or out of reach.
import { describe, expect, test } from "vitest";
import { startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { stopClock } from "../stand-ins/clock";
import { NEW, OLD, THIRD } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";

const fromKms = (status: number, code: string) =>
  refusal(
    "DecryptionFailure",
    400,
    `Secrets Manager can't decrypt the secret value. (Service: AWSKMS; Status Code: ${status}; Error Code: ${code}; Request ID: 1)`,
  );

/** Every read of a version that holds the `locked` value gets the answer. */
async function deploy(answer, locked: string, ...stored: string[]) {
  stopClock();
  const aws = await startAws();
  for (const value of stored) await aws.store(value);
  aws.intercept = async ({ action, headers }, proceed) => {
    if (action.endsWith("Url") && !headers.authorization) return refusal("AccessDenied", 403);
    const answered = await proceed();
    return answered.body.SecretString === locked ? answer : answered;
  };
  return aws;
}
const rotate = (flags = "") => cli(`rotate --env sandbox --skip-check --key -${flags}`, THIRD.json);
const rollback = () => cli("rollback --env sandbox --skip-check");

describe.each([
  ["disabled", fromKms(400, "DisabledException")],
  [
    "out of this role's reach",
    refusal("AccessDeniedException", 400, "Access to KMS is not allowed"),
  ],
])("with a KMS key that is %s", (_, answer) => {
  test("a previous version stops neither status, check nor rotate, and each warns", async () => {
    const aws = await deploy(answer, OLD.json, OLD.json, NEW.json);
    const results = [
      await cli("status --env sandbox"),
      await cli("check --env sandbox --skip-check"),
      await rotate(),
    ];
    for (const { code, stderr } of results) {
      expect(stderr).toMatch(/Warning: the version labelled AWSPREVIOUS cannot be decrypted/);
      expect(code).toBe(0);
    }
    expect(results[0].stdout).toContain("Previous  cannot be decrypted\n");
    expect(await aws.stages()).toEqual({ current: THIRD.json, previous: NEW.json });
  });

  test("status --json gives such a version's id and its problem", async () => {
    await deploy(answer, OLD.json, OLD.json, NEW.json);
    expect(JSON.parse((await cli("status --env sandbox --json")).stdout)).toMatchObject({
      previous: {
        keyId: null,
        versionId: expect.any(String),
        problem: expect.stringMatching(/KMS/i),
      },
      deletePreviousAfter: null,
    });
  });

  test("a pending version does not stop rotate", async () => {
    const aws = await deploy(answer, OLD.json, NEW.json);
    await aws.store(OLD.json, ["AWSPENDING"]);
    expect(await rotate()).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/AWSPENDING cannot/),
    });
    expect(await aws.stages()).toEqual({ current: THIRD.json, previous: NEW.json });
  });

  test.each([
    ["previous", ["oops"]],
    ["unlabelled", ["oops", "again"]],
  ])("a %s version does not stop the mending of a malformed one", async (_, later) => {
    const aws = await deploy(answer, OLD.json, OLD.json, ...later);
    expect(await rotate(" --force")).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/be decrypted/),
    });
    expect((await aws.stages()).current).toBe(THIRD.json);
  });

  test("rollback does not go back to such a version", async () => {
    const aws = await deploy(answer, OLD.json, OLD.json, NEW.json);
    expect((await rollback()).stderr).toMatch(/error: The previous version cannot be decrypted/);
    expect(aws.count("UpdateSecret")).toBe(0);
  });

  test("a current version is replaced only with --force", async () => {
    const aws = await deploy(answer, NEW.json, OLD.json, NEW.json);
    for (const refused of [await rotate(), await rollback()]) {
      expect(refused.stderr).toMatch(/error: The current version cannot be decrypted.*--force/);
    }
    expect(aws.count("PutSecretValue") + aws.count("UpdateSecret")).toBe(0);

    const { VersionId } = (await aws.secret("GetSecretValue")).body;
    const forced = await rotate(" --force");
    expect(forced.stderr).toContain(`stays in version ${VersionId}`);
    expect(forced.stdout).not.toContain("Delete key");
    expect(await aws.stages()).toEqual({ current: THIRD.json, previous: NEW.json });
  });
});

test.each(["status", "check --skip-check"])(
  "%s fails on a current version that cannot be decrypted, and says how to replace it",
  async (command) => {
    await deploy(fromKms(400, "DisabledException"), NEW.json, OLD.json, NEW.json);
    const { code, stdout, stderr } = await cli(`${command} --env sandbox`);
    expect(stdout + stderr).toMatch(/current version cannot be decrypted.*set-key with --force/);
    expect(code).toBe(1);
  },
);

test.each([
  [400, "ThrottlingException"],
  [500, "KMSInternalException"],
])("an outage of KMS (%i %s) is an error, even with --force", async (status, code) => {
  const aws = await deploy(fromKms(status, code), OLD.json, OLD.json, NEW.json);
  expect((await rotate(" --force")).stderr).toContain("error: KMS is throttling or out of reach");
  expect(aws.count("PutSecretValue")).toBe(0);
});
