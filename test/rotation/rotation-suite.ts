import { describe, expect, test } from "vitest";
import { startAws } from "../stand-ins/aws";
import { cli, offered } from "../stand-ins/cli";
import { skipPauses } from "../stand-ins/clock";
import { judge, startDoorDash } from "../stand-ins/doordash";
import { madeUpKey, NEW, OLD, type TestKey, THIRD } from "../stand-ins/keys";
import { refusal, type SecretsBackend } from "../stand-ins/secrets-manager";

const ROTATED = { current: NEW.json, previous: OLD.json };
/** The portal's JSON, saved with a value missing. */
export const MALFORMED = { json: JSON.stringify({ ...THIRD.stored, key_id: "" }) };
const isWrite = (action: string) => /PutSecretValue|UpdateSecretVersionStage/.test(action);

export function rotationSuite(newBackend: () => SecretsBackend) {
  async function setUp(...stored: TestKey[]) {
    skipPauses();
    const aws = await startAws(newBackend());
    for (const key of stored) await aws.store(key.json);
    const doordash = await startDoorDash(OLD, NEW, THIRD);
    const flags = `--env sandbox --check-url ${doordash.url}`;
    return {
      aws,
      doordash,
      flags,
      rotate: (key: { json: string }, more = "") =>
        cli(`rotate ${flags} --key - ${more}`.trim(), key.json),
      rollback: (more = "") => cli(`rollback ${flags}${more}`),
      writes: () => aws.calls.filter(({ action }) => isWrite(action)).length,
    };
  }

  test("the first key and each later one become current after harmless GETs", async () => {
    const { aws, doordash, flags, rotate } = await setUp();
    expect(await cli(`set-key ${flags} --key -`, OLD.json)).toMatchObject({ code: 0 });
    expect(await aws.stages()).toEqual({ current: OLD.json });
    expect((await rotate(NEW)).stdout).toContain(`Key ${OLD.keyId} was stored only`);
    expect(await aws.stages()).toEqual(ROTATED);
    expect(doordash.accepted.map(({ method }) => method)).toEqual(["GET", "GET"]);
  });

  describe.each([
    ["first", []],
    ["later", [OLD]],
  ])("nothing changes for a %s key", (_, stored) => {
    const answer =
      (status: number, headers = {}) =>
      (_, response) =>
        response.writeHead(status, headers).end(status < 500 ? "{}" : "<html>");
    test.each([
      [
        "that is malformed",
        { json: NEW.json.slice(0, -5) },
        undefined,
        "signing_secret is too short",
      ],
      ["that DoorDash refuses", madeUpKey(4), undefined, /refused key.*HTTP 401 "No."/s],
      ["with another developer's id", madeUpKey(2, "b"), undefined, /refused key|--force/],
      ["while DoorDash is down", NEW, answer(503), "no clear answer (HTTP 503)"],
      ["while DoorDash hangs up", NEW, (_, response) => response.destroy(), "no clear answer"],
      ["on a 403 for everyone", NEW, answer(403), /HTTP 403.*that this key may call/],
      [
        "on a 404 for everyone",
        NEW,
        answer(404),
        /HTTP 404\), so key \S+ is unproven. That address does not tell/,
      ],
      ["on a 200 for everyone", NEW, answer(200), /HTTP 200\), so key \S+ is unproven/],
      ["on a redirect", NEW, answer(302, { location: "/" }), "no clear answer (HTTP 302)"],
    ])("%s", async (_, key, intercept, message) => {
      const { doordash, rotate, writes } = await setUp(...stored);
      doordash.intercept = intercept;
      const { code, stderr } = await rotate(key);
      expect(stderr).toMatch(message);
      expect([code, writes()]).toEqual([1, 0]);
    });
  });

  test("another developer's working key needs --force", async () => {
    const { aws, doordash, rotate, writes } = await setUp(OLD);
    const other = madeUpKey(4, "b");
    doordash.keys.add(other);
    expect(await rotate(other)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("--force"),
    });
    expect(writes()).toBe(0);
    await rotate(other, "--force");
    expect((await aws.stages()).current).toBe(other.json);
  });

  test("a malformed current value is mended, and the key that stood in gets its time", async () => {
    const { aws, rotate } = await setUp(OLD);
    await aws.store(MALFORMED.json);
    expect((await rotate(NEW)).stdout).toContain(`Key ${OLD.keyId} was stored only`);
    expect(await aws.stages()).toEqual({ current: NEW.json, previous: OLD.json });
  });

  test("while the current value is malformed, the guard on accounts goes by the key in service", async () => {
    const { aws, doordash, rotate, writes } = await setUp(OLD);
    await aws.store(MALFORMED.json);
    const other = madeUpKey(4, "b");
    doordash.keys.add(other);
    expect((await rotate(other)).stderr).toContain("switch DoorDash accounts");
    expect(writes()).toBe(0);
  });

  test("a key that is current already is tried like any other", async () => {
    const { doordash, rotate } = await setUp(OLD, NEW);
    expect((await rotate(NEW)).stdout).toMatch(/is already current.*tokens of key 1{8}/s);
    doordash.keys.delete(NEW);
    expect(await rotate(NEW)).toMatchObject({ code: 1, stdout: "" });
  });

  test("a 404 passes where a spoiled signature gets a 401, and the output says so", async () => {
    const { doordash, rotate } = await setUp(OLD);
    doordash.intercept = ({ headers }, response) =>
      judge(headers.authorization.slice(7), [NEW]) && response.writeHead(404).end();
    expect(await rotate(NEW)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("(HTTP 404; with the signature spoiled, HTTP 401"),
    });
  });

  test("a second rotation warns of the key that loses its label", async () => {
    const { rotate } = await setUp(OLD, NEW);
    expect((await rotate(THIRD)).stdout).toContain(`Warning: key ${OLD.keyId} is neither current`);
  });

  test("a mended signing secret does not get its own key id deleted", async () => {
    const { aws, rotate } = await setUp();
    await aws.store(JSON.stringify({ ...NEW.stored, signing_secret: THIRD.signingSecret }));
    expect(JSON.parse((await rotate(NEW, "--json")).stdout)).toMatchObject({
      changed: true,
      deletePreviousAfter: null,
    });
  });

  describe.each([
    ...[1, 2, 3].map((write) => ["a rotation", write, [OLD], ROTATED]),
    ...[2, 3].map((write) => ["a mend", write, [OLD, MALFORMED], ROTATED]),
    ...[1, 2].map((write) => ["a first key", write, [], { current: NEW.json }]),
  ])("%s, at write %i", (_, write, stored, finished) => {
    async function expectRecovery({ aws, doordash, rotate }) {
      aws.on("");
      expect(judge((await aws.newContainer()({})).token, doordash.keys)).toBeDefined();
      expect((await rotate(NEW)).code).toBe(0);
      expect(await aws.stages()).toEqual(finished);
    }

    test("cut off, leaves a working key, and a second run finishes", async () => {
      const world = await setUp(...stored);
      world.aws.on("secretsmanager", async (_, proceed) => {
        const answer = world.writes() <= write && (await proceed());
        return world.writes() < write ? answer : refusal("Killed");
      });
      await world.rotate(NEW);
      await expectRecovery(world);
    });

    test.each([
      ["that answer", (writes: number) => writes === write],
      ["every answer from then on", (writes: number) => writes >= write],
    ])("with %s lost, never reports wrongly, and a second run finishes", async (name, isLost) => {
      const world = await setUp(...stored);
      world.aws.on("secretsmanager", async ({ response }, proceed) => {
        const answer = await proceed();
        if (!isLost(world.writes())) return answer;
        response.destroy();
      });
      const { code, stderr } = await world.rotate(NEW);
      if (name === "that answer") expect(code, stderr).toBe(0);
      if (code === 0) {
        expect((await world.aws.stages()).current).toBe(NEW.json);
      } else {
        expect(stderr).toContain("may or may not have been made");
      }
      await expectRecovery(world);
    });
  });

  describe.each([
    ["first keys", []],
    ["later keys", [OLD]],
  ])("of two rotations at once to %s", (_, stored) => {
    async function race(rival: TestKey) {
      const { aws, doordash, rotate } = await setUp(...stored);
      // Both have read the secret by the time that they ask DoorDash.
      let release: () => void;
      const both = new Promise((resolve) => {
        release = resolve;
      });
      doordash.intercept = () => (doordash.requests.length === 2 ? release() : both);
      return { aws, results: await Promise.all([rotate(NEW), rotate(rival)]) };
    }

    test("with the same key, both report success", async () => {
      const { aws, results } = await race(NEW);
      expect(results.map(({ code }) => code)).toEqual([0, 0]);
      expect(await aws.stages()).toEqual({ current: NEW.json, previous: stored[0]?.json });
    });

    test("with different keys, one reports success, and the other a way on", async () => {
      const { aws, results } = await race(THIRD);
      const winner = results.findIndex(({ code }) => code === 0);
      const { code, stderr } = results[1 - winner];
      expect([code, stderr]).toEqual([1, expect.stringContaining("Another rotation")]);
      const [won, lost] = winner === 0 ? [NEW, THIRD] : [THIRD, NEW];
      expect(await aws.stages()).toEqual({ current: won.json, previous: stored[0]?.json });
      await cli(offered(stderr, "rollback"));
      expect(await aws.stages()).toEqual({ current: lost.json, previous: won.json });
    });
  });

  test("a move that is denied says so, and leaves the old key current", async () => {
    const { aws, rotate } = await setUp(OLD);
    aws.on("UpdateSecretVersionStage", () => refusal("AccessDeniedException"));
    expect((await rotate(NEW)).stderr).toContain(
      "Access denied: secretsmanager:UpdateSecretVersionStage",
    );
    expect(await aws.stages()).toEqual({ current: OLD.json, pending: NEW.json });
  });

  test("rollback makes the previous key current, and --to undoes that", async () => {
    const { aws, rollback } = await setUp(OLD, NEW);
    expect((await rollback()).stdout).toContain(`Key ${OLD.keyId} is now current`);
    expect(await aws.stages()).toEqual({ current: OLD.json, previous: NEW.json });
    await rollback(` --to ${NEW.keyId}`);
    expect(await aws.stages()).toEqual(ROTATED);
  });

  test("a key that has lost its label is refused, and rollback --to restores it", async () => {
    const { aws, rotate, rollback } = await setUp(OLD, NEW, THIRD);
    expect((await rotate(OLD)).code).toBe(1);
    await rollback(` --to ${OLD.keyId}`);
    expect(await aws.stages()).toEqual({ current: OLD.json, previous: THIRD.json });
  });

  test("a rollback whose answer is lost is made once, and reported", async () => {
    const { aws, rollback, writes } = await setUp(OLD, NEW);
    aws.on("UpdateSecretVersionStage", async ({ response }, proceed) => {
      const answer = await proceed();
      return writes() === 1 ? void response.destroy() : answer;
    });
    expect((await rollback()).code).toBe(0);
    expect(await aws.stages()).toEqual({ current: OLD.json, previous: NEW.json });
  });

  test.each([
    ["a key that DoorDash no longer takes", [madeUpKey(4), NEW], "DoorDash refused key"],
    ["a malformed version", [{ json: "oops" }, NEW], "holds no usable key"],
    ["when there is no previous key", [NEW], "no previous key"],
  ])("rollback refuses %s", async (_, stored, message) => {
    const { rollback, writes } = await setUp(...stored);
    expect(await rollback()).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
    expect(writes()).toBe(0);
  });
}
