import { App, Stack } from "aws-cdk-lib";
import { Template } from "aws-cdk-lib/assertions";
import { AccountRootPrincipal, Role } from "aws-cdk-lib/aws-iam";
import { expect, test } from "vitest";
import { DoorDashTokenService } from "../../lib/construct";
import { startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { advance, stopClock } from "../stand-ins/clock";
import { NEW, OLD, THIRD } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";
import { statementsOf } from "../stand-ins/templates";

const status = async () => (await cli("status --env sandbox")).stdout;

async function deploy() {
  stopClock(Date.parse("2030-01-01T00:00:00Z"));
  const aws = await startAws(undefined, {
    keyCacheTtlSeconds: 120,
    maxTtlSeconds: 600,
    maxKeyStalenessSeconds: 900,
  });
  await aws.store(OLD.json);
  advance(3 * 86_400 - 3);
  return aws;
}

test("shows each key, the function's, and when the old one may go by the deployment's timings", async () => {
  const aws = await deploy();
  await status();
  await aws.store(NEW.json);
  await aws.store(THIRD.json, ["AWSPENDING"]);
  advance(10);
  expect(await status()).toBe(`Current   ${NEW.keyId}, stored 13 s ago
Previous  ${OLD.keyId}, stored 3 days ago
Pending   ${THIRD.keyId}, stored 13 s ago (from an unfinished rotation: run it again)
Function  signs with ${OLD.keyId}
Callers of this deployment may hold tokens of key ${OLD.keyId} until 2030-01-04T00:46:00.000Z.
`);
  advance(2760);
  expect(await status()).toMatch(/signs with 2{8}.*key 1{8}\S+ has expired/s);
});

test("counts from the rollback, not from when its key was stored", async () => {
  const aws = await deploy();
  await aws.store(NEW.json);
  advance(86_400);
  await cli("rollback --env sandbox --skip-check");
  expect(JSON.parse((await cli("status --env sandbox --json")).stdout)).toMatchObject({
    current: { keyId: OLD.keyId, ageSeconds: 4 * 86_400 + 3 },
    pending: null,
    function: { keyId: OLD.keyId },
    deletePreviousAfter: "2030-01-05T00:46:00.000Z",
  });
});

test("gives no time for a rollback that Secrets Manager has not dated", async () => {
  const aws = await deploy();
  await aws.store(NEW.json);
  const body = { LastChangedDate: Date.now() / 1000 };
  advance(86_400);
  await cli("rollback --env sandbox --skip-check");
  aws.on("DescribeSecret", () => ({ status: 200, body }));
  expect(await status()).toContain("go by the time that the rollback printed");
  const again = await cli("set-key --env sandbox --skip-check --key - --json", OLD.json);
  expect(JSON.parse(again.stdout)).toMatchObject({ changed: false, deletePreviousAfter: null });
});

test("warns against deleting a key that stands in for a malformed one", async () => {
  const aws = await deploy();
  await status();
  await aws.store(NEW.signingSecret);
  advance(1000);
  expect(await status()).toMatch(/^Current +malformed.*Keep key 1{8}/s);
});

test("after two rotations, warns of a key that a stale container still signs with", async () => {
  const aws = await deploy();
  await status();
  await aws.store(NEW.json);
  await aws.store(THIRD.json);
  aws.on("GetSecretValue", ({ headers }, proceed) =>
    headers.authorization.includes("=function/") ? refusal("SomethingPassing") : proceed(),
  );
  advance(800);
  expect(await status()).toMatch(/signs with 1{8}.*until 2030.*key 1{8}\S+ is neither current/s);
});

test("gives no time while the function signs with an old key that it should have let go", async () => {
  const aws = await deploy();
  const old = await aws.newContainer()({});
  await aws.store(NEW.json);
  advance(86_400);
  aws.on("InvokeFunction", () => ({ status: 200, body: old }));
  expect(await status()).toMatch(/Keep key 1{8}.*has not taken up the current key/);
});

test("does not call a key safe to delete when the function cannot be asked", async () => {
  const aws = await deploy();
  await aws.store(NEW.json);
  advance(86_400);
  aws.on("InvokeFunction", () => refusal("AccessDeniedException", 403));
  expect(await status()).toMatch(/gave no token: Access denied.*Keep key/s);
});

test("names KMS when it is KMS that denies the read", async () => {
  const body = { __type: "AccessDeniedException", message: "Access to KMS is not allowed" };
  (await deploy()).on("GetSecretValue", () => ({ status: 400, body }));
  expect((await cli("status --env sandbox")).stderr).toContain("Access denied: kms:Decrypt");
});

test("says how to fill an empty secret, without ringing the alarm", async () => {
  stopClock();
  const aws = await startAws();
  expect(await status()).toContain("store one with set-key");
  expect(aws.count("lambda:InvokeFunction")).toBe(0);
});

test("--secret-id needs no function", async () => {
  const aws = await deploy();
  expect(
    (await cli(`rotate --secret-id ${aws.secretArn} --skip-check --key -`, NEW.json)).code,
  ).toBe(0);
  expect((await cli(`status --secret-id ${aws.secretArn}`)).stdout).toContain(
    `Current   ${NEW.keyId}`,
  );
  expect(aws.count("lambda:")).toBe(0);
});

test("grantManageKey allows exactly the actions that the key commands use", async () => {
  const aws = await deploy();
  await cli("rotate --env sandbox --skip-check --key -", NEW.json);
  await cli("rollback --env sandbox --skip-check");
  await status();
  await cli("check --env sandbox --skip-check");
  for (const value of ["oops", "again"]) await aws.store(value);
  await cli("rotate --env sandbox --skip-check --force --key -", THIRD.json);

  const stack = new Stack(new App());
  const role = new Role(stack, "Operator", { assumedBy: new AccountRootPrincipal() });
  new DoorDashTokenService(stack, "DoorDash").grantManageKey(role);
  const granted = statementsOf(Template.fromStack(stack), "Operator").flatMap(
    ({ Action }) => Action,
  );
  expect(new Set(granted)).toEqual(new Set(aws.calls.map(({ action }) => action)));
});
