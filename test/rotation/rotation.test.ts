import { describe, expect, test } from "vitest";
import { startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { advance, stopClock } from "../stand-ins/clock";
import { madeUpKey, NEW, OLD, THIRD } from "../stand-ins/keys";
import { inMemorySecret, refusal } from "../stand-ins/secrets-manager";
import { listen, sendJson } from "../stand-ins/server";
import { MALFORMED, rotationSuite } from "./rotation-suite";

rotationSuite(() => inMemorySecret());

async function setUp(lagMs: Parameters<typeof inMemorySecret>[0], ...stored: { json: string }[]) {
  stopClock(Date.parse("2030-01-01T00:00:00Z"));
  const aws = await startAws(inMemorySecret(lagMs), { maxTtlSeconds: 60 });
  for (const key of stored) {
    advance(86_400);
    await aws.store(key.json);
  }
  return aws;
}
const setKey = (key: { json: string }) =>
  cli("set-key --env sandbox --skip-check --key -", key.json);
const rollback = () => cli("rollback --env sandbox --skip-check");

test("the wait is maxKeyStaleness, DoorDash's longest token whatever maxTtl is now, and a minute", async () => {
  await setUp(undefined, OLD);
  expect((await setKey(NEW)).stdout).toContain("until 2030-01-02T01:31:03.000Z");
});

describe("while reads lag by 3 s", () => {
  test("set-key does not take the replaced key for the current one", async () => {
    await setUp(() => 3000, OLD, NEW);
    expect((await setKey(OLD)).stderr).toMatch(/earlier version.* key 1{8}/);
  });

  test("status does not take the current key for the previous one", async () => {
    await setUp(() => 3000, OLD, NEW, OLD);
    expect((await cli("status --env sandbox")).stdout).toMatch(/tokens of key 2{8}\S+ until 2030/);
  });

  test("a move whose answer is lost is still reported as made", async () => {
    const aws = await setUp(() => 3000, OLD);
    aws.on("UpdateSecretVersionStage", async (_, proceed) => {
      await proceed();
      return refusal("SomethingPassing");
    });
    expect((await setKey(NEW)).stdout).toContain("is now current");
  });
});

describe("while reads lag for longer than they should", () => {
  test("a key is not called current that is not", async () => {
    await setUp(() => 60_000, OLD, NEW);
    expect(await setKey(OLD)).toMatchObject({ code: 1, stdout: "" });
  });

  test("rollback skips no key", async () => {
    const lag = (_, { VersionStage }) => (VersionStage === "AWSPREVIOUS" ? 60_000 : 0);
    const aws = await setUp(lag, OLD, NEW, THIRD);
    expect((await rollback()).stderr).toContain("contradict each other");
    expect((await aws.stages()).current).toBe(THIRD.json);
  });
});

test("the key in service is found behind two malformed versions", async () => {
  const aws = await setUp(undefined, THIRD, OLD, MALFORMED, MALFORMED);
  expect((await setKey(madeUpKey(4, "b"))).stderr).toContain("--force");
  await setKey(NEW);
  expect(await aws.stages()).toEqual({ current: NEW.json, previous: OLD.json });
});

test.each([
  [{ PrimaryRegion: "eu-west-1" }, 1, /replica.*--secret-id arn:aws:secretsmanager:eu-west-1:/],
  [{ OwningService: "appflow" }, 1, /managed by appflow/],
  [{ PrimaryRegion: "us-east-1", RotationEnabled: true }, 0, /Warning: .* rotation function/],
])("a secret with %j exits %i", async (described, code, message) => {
  const aws = await setUp(undefined, OLD, NEW);
  aws.on("DescribeSecret", async (_, proceed) => ({
    status: 200,
    body: { ...(await proceed()).body, ...described },
  }));
  for (const result of [await setKey(THIRD), await rollback()]) {
    expect(result).toMatchObject({ code, stderr: expect.stringMatching(message) });
  }
  expect(aws.count("PutSecretValue") + aws.count("UpdateSecret") > 0).toBe(code === 0);
});

test("DoorDash's reason is shown short, printable and without the token", async () => {
  await setUp(undefined, OLD);
  const url = await listen(({ headers }, _, response) =>
    sendJson(response, 401, { message: `\u001b[2J${headers.authorization} ${"no ".repeat(900)}` }),
  );
  const { stderr } = await cli(`rotate --env sandbox --key - --check-url ${url}`, NEW.json);
  expect(stderr).toMatch(
    /HTTP 401 "\?\[2JBearer \[hidden]\.\[hidden]\.\[hidden] [no ]{100,200}\.{3}"/,
  );
  expect(stderr).not.toContain("--check-url");
});

describe("a version that has a label and no value", () => {
  async function afterAFailedRotation(label: string, ...stored: { json: string }[]) {
    const aws = await setUp(() => 3000, ...stored);
    const { VersionId: MoveToVersionId } = (await aws.secret("RotateSecret")).body;
    if (label !== "AWSPENDING") {
      advance(10);
      const { VersionId } = (await aws.secret("GetSecretValue", { VersionStage: label })).body;
      const move = { VersionStage: label, RemoveFromVersionId: VersionId, MoveToVersionId };
      await aws.secret("UpdateSecretVersionStage", move);
    }
    advance(10);
    return aws;
  }
  const stages = (aws) => {
    advance(10);
    return aws.stages();
  };

  test("as AWSPENDING, stops no command", async () => {
    const aws = await afterAFailedRotation("AWSPENDING", OLD, NEW);
    expect((await cli("status --env sandbox")).stdout).toContain("Pending   none\n");
    aws.on("UrlConfig", () => refusal("ResourceNotFoundException", 404));
    expect((await cli("check --env sandbox --skip-check")).code).toBe(0);
    expect((await setKey(NEW)).stdout).toContain("is already current");
    expect((await rollback()).code).toBe(0);
    expect((await setKey(THIRD)).code).toBe(0);
    expect(await stages(aws)).toEqual({ current: THIRD.json, previous: OLD.json });
  });

  test.each([
    ["AWSPENDING", "no key", [], { current: THIRD.json }],
    ["AWSPREVIOUS", "two keys", [OLD, NEW], { current: THIRD.json, previous: NEW.json }],
    [
      "AWSPREVIOUS",
      "a malformed version",
      [OLD, MALFORMED],
      { current: THIRD.json, previous: OLD.json },
    ],
    ["AWSCURRENT", "one key", [OLD], { current: THIRD.json, previous: OLD.json }],
  ])("as %s after %s, does not stop set-key", async (label, _, stored, expected) => {
    const aws = await afterAFailedRotation(label, ...stored);
    expect((await setKey(THIRD)).code).toBe(0);
    expect(await stages(aws)).toEqual(expected);
  });

  test("as AWSCURRENT, can be rolled back", async () => {
    const aws = await afterAFailedRotation("AWSCURRENT", OLD);
    expect((await rollback()).code).toBe(0);
    expect((await stages(aws)).current).toBe(OLD.json);
  });

  test("is not what a first key is taken for while its read lags", async () => {
    await setUp((action) => (action === "GetSecretValue" ? 3000 : 0), OLD);
    expect((await cli("status --env sandbox")).stdout).toContain(`Current   ${OLD.keyId}`);
  });
});

test("rotate says that a leaked key must go now, also with --json and in its help", async () => {
  await setUp(undefined, OLD);
  const run = (flags: string, key = NEW) =>
    cli(`rotate --env sandbox --skip-check${flags}`, key.json);
  const leaked = /leaked.*delete it.* now/;
  expect((await run("")).stdout).toMatch(leaked);
  expect((await run(" --json", THIRD)).stderr).toMatch(leaked);
  expect((await run(" --help")).stdout).toMatch(leaked);
});
