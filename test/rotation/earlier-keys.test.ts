// set-key goes forward, and rollback goes back, by the secret's versions.
import { describe, expect, test } from "vitest";
import { cli, offered } from "../stand-ins/cli";
import { advance } from "../stand-ins/clock";
import { deploy } from "../stand-ins/deployment";
import { madeUpKey, NEW, OLD, THIRD } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";

const ROTATE = "rotate --env sandbox --key -";
const ROLLBACK = "rollback --env sandbox";
const DAMAGED = JSON.stringify({ ...OLD.stored, signing_secret: THIRD.signingSecret });
const MALFORMED = JSON.stringify({ ...THIRD.stored, key_id: "" });

/** Runs a command that dies once it has made this many writes. */
async function killedAfter(count: number, { aws, writes }, command: string, input = "") {
  const last = writes() + count;
  let isDead = false;
  aws.on("secretsmanager", async (_, proceed) => {
    const answer = isDead ? undefined : await proceed();
    isDead = writes() >= last;
    return isDead ? refusal("Killed") : answer;
  });
  await cli(command, input);
  aws.on("");
}

describe("set-key", () => {
  describe.each([
    ["the previous key", [OLD.json, NEW.json]],
    ["a key from two rotations back", [OLD.json, NEW.json, THIRD.json]],
    ["a key whose successor was saved twice", [OLD.json, NEW.json, NEW.json]],
    ["a key whose id was saved again with a wrong secret", [OLD.json, DAMAGED, NEW.json]],
    ["a key whose id is current with a wrong secret", [OLD.json, DAMAGED]],
    ["the first of 100 keys", [OLD.json, ...Array(99).fill(NEW.json)]],
    ["a key amid 100", [...Array(50).fill(THIRD.json), OLD.json, ...Array(49).fill(NEW.json)]],
  ])("refuses %s", (_, stored) => {
    test.each(["", " --force --skip-check --any-stage"])(
      "with the flags %j, and offers a rollback that can be run twice",
      async (flags) => {
        const { aws, refused } = await deploy(...stored);
        const message = await refused(ROTATE + flags, OLD.json);
        expect(message).not.toMatch(/delete/i);
        const command = offered(message, "rollback");
        expect(command).toContain(`--to ${OLD.keyId}`);
        for (const said of ["is now current", "is already current"]) {
          expect((await cli(command)).stdout).toContain(said);
          expect(await aws.stages()).toEqual({ current: OLD.json, previous: stored.at(-1) });
        }
      },
    );
  });

  test("refuses an earlier key whose version has a label of the user's", async () => {
    const { aws, refused } = await deploy();
    await aws.store(OLD.json, ["AWSCURRENT", "BACKUP"]);
    for (const { json } of [NEW, THIRD]) await aws.store(json);
    expect(await refused(ROTATE, OLD.json)).toContain("earlier version");
  });

  test("changes nothing if it may not list the versions", async () => {
    const { aws, refused } = await deploy(OLD.json);
    aws.on("ListSecretVersionIds", () => refusal("AccessDeniedException"));
    expect(await refused(ROTATE)).toContain("Access denied: secretsmanager:ListSecretVersionIds");
  });

  test.each([
    ["the current version holds no usable key", [OLD.json, NEW.json, MALFORMED]],
    ["only its id was stored before", [DAMAGED, NEW.json]],
  ])("stores a key if %s", async (_, stored) => {
    const { aws } = await deploy(...stored);
    await cli(ROTATE, OLD.json);
    expect((await aws.stages()).current).toBe(OLD.json);
  });

  test("passes over a version that cannot be decrypted", async () => {
    const { aws, refused } = await deploy(OLD.json, "locked", THIRD.json, THIRD.json);
    aws.on("GetSecretValue", async (_, proceed) => {
      const answer = await proceed();
      return answer.body.SecretString === "locked" ? refusal("DecryptionFailure") : answer;
    });
    await refused(ROTATE, OLD.json);
    expect((await cli(ROTATE, NEW.json)).code).toBe(0);
  });

  test("finishes after it was killed twice", async () => {
    const world = await deploy(OLD.json);
    await killedAfter(1, world, ROTATE, NEW.json);
    await killedAfter(1, world, ROTATE, NEW.json);
    expect(await world.aws.stages()).toEqual({ current: OLD.json, pending: NEW.json });
    expect((await cli(ROTATE, NEW.json)).code).toBe(0);
    expect(await world.aws.stages()).toEqual({ current: NEW.json, previous: OLD.json });
  });

  test.each([
    ["a rollback", () => cli(ROLLBACK)],
    ["a rollback that was killed", (world) => killedAfter(1, world, ROLLBACK)],
    [
      "two rollbacks",
      async () => {
        await cli(ROLLBACK);
        await cli(`${ROLLBACK} --to ${OLD.keyId}`);
      },
    ],
    [
      "two keys from the console",
      async ({ aws }) => {
        for (const digit of [4, 5]) {
          advance(60);
          await aws.store(madeUpKey(digit).json);
        }
      },
    ],
  ])("killed after its switch, does not undo %s when it is retried", async (_, moveOn) => {
    const world = await deploy(OLD.json, THIRD.json);
    await killedAfter(2, world, ROTATE, NEW.json);
    expect(await world.aws.stages()).toMatchObject({ current: NEW.json, pending: NEW.json });
    await moveOn(world);
    expect(await world.refused(ROTATE)).toContain("earlier version");
  });

  test("exits 0 if a rival with the same key ends before it lists the versions", async () => {
    const { aws } = await deploy(OLD.json);
    aws.on("ListSecretVersionIds", async (_, proceed) => {
      aws.on("");
      await cli(ROTATE, NEW.json);
      return proceed();
    });
    expect((await cli(ROTATE, NEW.json)).code).toBe(0);
    expect(await aws.stages()).toEqual({ current: NEW.json, previous: OLD.json });
  });
});

describe("a bare rollback", () => {
  test("that is run twice does not bring the bad key back, and offers --to", async () => {
    const { aws, refused } = await deploy(OLD.json, NEW.json);
    await cli(ROLLBACK);
    const message = await refused(`${ROLLBACK} --force`);
    expect(message).toMatch(/rolled back already/);
    await cli(offered(message, "rollback"));
    expect(await aws.stages()).toEqual({ current: NEW.json, previous: OLD.json });
  });

  test("does not report a change if the key was only saved twice", async () => {
    const { refused } = await deploy(OLD.json, NEW.json, NEW.json);
    expect(await refused(ROLLBACK)).toMatch(/same key.*--to/);
  });

  test("goes to a newer version if the current one holds no usable key", async () => {
    const { aws } = await deploy();
    const { VersionId: MoveToVersionId } = (await aws.store(MALFORMED)).body;
    advance(60);
    const { VersionId: RemoveFromVersionId } = (await aws.store(NEW.json)).body;
    const move = { VersionStage: "AWSCURRENT", RemoveFromVersionId, MoveToVersionId };
    await aws.secret("UpdateSecretVersionStage", move);
    await cli(ROLLBACK);
    expect((await aws.stages()).current).toBe(NEW.json);
  });
});

describe("rollback --to", () => {
  const TO_OLD = `${ROLLBACK} --to ${OLD.keyId}`;

  test("takes the newest version of that key id, in any letter case", async () => {
    const key = madeUpKey(12);
    const { aws, doordash } = await deploy(key.json, ` ${key.json}`, NEW.json, THIRD.json);
    doordash.keys.add(key);
    await cli(`${ROLLBACK} --to ${key.keyId.toUpperCase()}`);
    expect(await aws.stages()).toEqual({ current: ` ${key.json}`, previous: THIRD.json });
  });

  test("writes nothing if that key is current", async () => {
    const { writes } = await deploy(NEW.json, OLD.json);
    const { code, stdout } = await cli(`${TO_OLD} --json`);
    expect([code, JSON.parse(stdout).changed, writes()]).toEqual([0, false, 0]);
  });

  test("refuses a key that DoorDash no longer takes, and asks about it once", async () => {
    const { doordash, refused } = await deploy(OLD.json, OLD.json, NEW.json, THIRD.json);
    doordash.keys.delete(OLD);
    expect(await refused(TO_OLD)).toContain(`The current key ${THIRD.keyId} stays in service.`);
    expect(doordash.requests).toHaveLength(1);
  });

  test("names the stored keys if none has that id", async () => {
    const { refused } = await deploy(NEW.json, MALFORMED, THIRD.json);
    expect(await refused(TO_OLD)).toContain(`${THIRD.keyId}, ${NEW.keyId}`);
  });

  test("takes only a key id, and does not repeat anything else", async () => {
    const { refused } = await deploy(OLD.json);
    expect(await refused(`${ROLLBACK} --to hunter2`, "", 2)).toMatch(
      /^error: --to must be a key id/,
    );
  });

  test("that was killed after its write is finished already", async () => {
    const world = await deploy(OLD.json, NEW.json, THIRD.json);
    await killedAfter(1, world, TO_OLD);
    expect((await cli(TO_OLD)).code).toBe(0);
    expect(await world.aws.stages()).toEqual({ current: OLD.json, previous: THIRD.json });
  });

  test.each([
    ["the same key", OLD, 0],
    ["another key", NEW, 1],
  ])("that a rollback to %s overtakes leaves that key current", async (_, rival, exitCode) => {
    const { aws } = await deploy(OLD.json, NEW.json, THIRD.json);
    aws.on("UpdateSecretVersionStage", async (_, proceed) => {
      aws.on("");
      await cli(`${ROLLBACK} --to ${rival.keyId}`);
      return proceed();
    });
    expect((await cli(TO_OLD)).code).toBe(exitCode);
    expect(await aws.stages()).toEqual({ current: rival.json, previous: THIRD.json });
  });

  test("from a malformed version, warns of the key that was in service", async () => {
    const { aws } = await deploy(OLD.json, NEW.json, MALFORMED);
    expect((await cli(TO_OLD)).stdout).toContain(`key ${NEW.keyId}`);
    expect((await aws.stages()).current).toBe(OLD.json);
  });
});

test.each([ROLLBACK, `${ROLLBACK} --to ${OLD.keyId}`])(
  "%s puts back an application's old values only with --force",
  async (command) => {
    const before = JSON.stringify({ ...OLD.stored, DB_PASSWORD: "hunter1" });
    const { aws, refused } = await deploy(before, '{"DB_PASSWORD":"hunter2"}');
    const message = await refused(command);
    expect(message).toMatch(/application's.*other values/);
    expect(message).not.toContain("hunter");
    await cli(offered(message, "rollback"));
    expect((await aws.stages()).current).toBe(before);
  },
);

test.each([
  [86_400 - 60, /was stored only 23 hours ago.*may hold tokens of it until \d{4}-/, false],
  [86_400, /in DoorDash's portal after/, true],
])("a key that is replaced after %i s gets the advice %s", async (seconds, advice, deletes) => {
  await deploy(OLD.json);
  advance(seconds);
  const { stdout, stderr } = await cli(`${ROTATE} --json`, NEW.json);
  expect(stderr).toMatch(advice);
  expect(stderr.includes("Delete key")).toBe(deletes);
  expect(JSON.parse(stdout)).toEqual({
    keyId: NEW.keyId,
    changed: true,
    previousKeyId: OLD.keyId,
    deletePreviousAfter: expect.any(String),
  });
});

test.each([ROTATE, ROLLBACK])("%s does not send a detached replica to its primary", async (run) => {
  const { aws, refused } = await deploy(OLD.json, THIRD.json);
  const PrimarySecretARN = aws.secretArn.replace("123456789012", "210987654321");
  const CrossAccountPrimary = { PrimarySecretARN, ReplicationStatus: "Detached" };
  aws.on("DescribeSecret", async (_, proceed) => ({
    status: 200,
    body: { ...(await proceed()).body, CrossAccountPrimary },
  }));
  const message = await refused(run);
  expect(message).toContain(
    `aws secretsmanager stop-replication-to-replica --secret-id ${aws.secretArn} --region us-east-1`,
  );
  expect(message).not.toContain(PrimarySecretARN);
});
