// The examples in other languages, each held to the manual's three rules by the same stories.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { CREDENTIALS, expectSigned } from "../interop/botocore";
import { judge } from "../stand-ins/doordash";
import { madeUpKey, NEW, OLD } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";
import { LANGUAGES, php } from "./languages";
import { startWorld } from "./world";

const OK = ["200"];
const all = (calls: number, result: unknown) => Array(calls).fill(result);
const failure = (text: string) => expect.stringContaining(text);
const DOWN = refusal("AccessDeniedException", 403);
const NEVER = new Promise(() => {});

for (const { name, needs, installed } of LANGUAGES) {
  if (!installed) process.stderr.write(`Skipping ${name}, which needs ${needs}.\n`);
}

describe.each(LANGUAGES.filter(({ installed }) => installed))("$name", ({ name, build }) => {
  let driver: string[];
  beforeAll(async () => {
    const folder = mkdtempSync(join(tmpdir(), "doordash-jwt-caller-"));
    driver = await build(folder);
    return () => rmSync(folder, { recursive: true });
  }, 600_000);

  /** The caller holds a token of the old key, asked for at second 0. */
  async function withAToken() {
    const world = await startWorld(driver);
    expect(await world.post()).toEqual(OK);
    world.doordash.requests.length = world.doordash.accepted.length = 0;
    return world;
  }

  test("reuses a token for nine tenths of its life", async () => {
    const { post, wait, asked, doordash } = await withAToken();
    wait(268);
    expect(await post()).toEqual(OK);
    wait(2);
    expect(await post()).toEqual(OK);
    expect(asked).toEqual([{ at: 0 }, { at: 270 }]);
    expect(doordash.accepted[0].headers["auth-version"]).toBe("v2");
  });

  test("when a renewal fails, pauses, uses its token to the end, and then names the error", async () => {
    const { post, wait, asked, aws } = await withAToken();
    const { VersionId } = (await aws.secret("GetSecretValue")).body;
    await aws.secret("UpdateSecretVersionStage", {
      VersionStage: "AWSCURRENT",
      RemoveFromVersionId: VersionId,
    });
    for (const seconds of [280, 4, 1, 13]) {
      wait(seconds);
      expect(await post()).toEqual(OK);
    }
    wait(1);
    expect(await post()).toEqual([failure("KeyUnavailable")]);
    expect(asked.map(({ at }) => at)).toEqual([0, 280, 285, 298, 299]);

    await aws.store(NEW.json);
    wait(1);
    expect(await post()).toEqual(OK);
  });

  test("gives up on a silent function, and goes on with its token", async () => {
    const world = await withAToken();
    world.beforeAnswering = () => NEVER;
    world.wait(280);
    expect(await world.post()).toEqual(OK);
  });

  test("comes through a routine rotation without a 401 or a report", async () => {
    const { post, wait, asked, aws, doordash } = await withAToken();
    await aws.store(NEW.json);
    for (let minute = 1; minute <= 10; minute++) {
      wait(60);
      if (minute === 7) doordash.keys.delete(OLD);
      expect(await post()).toEqual(OK);
    }
    expect([doordash.requests.length, asked]).toEqual([10, [{ at: 0 }, { at: 300 }, { at: 600 }]]);
  });

  test.each([
    ["new", 1],
    ["near its end", 200],
  ])(
    "in a leak, with a token that is %s and a read that fails once, no call fails",
    async (_, age) => {
      const world = await withAToken();
      world.wait(age);
      await world.leak();
      world.failingReads = 1;
      for (let call = 0; call < 5; call++) expect(await world.post()).toEqual(OK);
      expect(world.doordash.accepted.map(({ body }) => JSON.parse(body))).toEqual(
        all(5, { order: 1 }),
      );
      expect(world.failingReads).toBeLessThan(0);
    },
  );

  test("in a leak, goes on after a report that fails", async () => {
    const world = await withAToken();
    await world.leak();
    world.beforeAnswering = vi.fn().mockReturnValueOnce(DOWN);
    expect(await world.post()).toEqual(OK);
  });

  test("takes a corrected secret under the same key id for a better key", async () => {
    const { post, aws, doordash } = await withAToken();
    const corrected = { ...madeUpKey(3), keyId: OLD.keyId };
    await aws.store(JSON.stringify({ ...corrected.stored, key_id: OLD.keyId }));
    doordash.keys = new Set([corrected]);
    expect(await post()).toEqual(OK);
  });

  test("reports a dead key six times, a second apart, and then leaves the function alone", async () => {
    const { post, wait, asked, aws, doordash } = await withAToken();
    doordash.keys.delete(OLD);
    for (let call = 0; call < 5; call++) expect(await post()).toEqual(["401"]);
    expect(asked.slice(1)).toEqual(
      [0, 1, 2, 3, 4, 5].map((at) => ({ at, rejectedKeyId: OLD.keyId })),
    );
    expect(doordash.requests).toHaveLength(5);

    await aws.store(NEW.json);
    wait(5);
    expect(await post()).toEqual(OK);
  });

  test.each([
    ["a 403", (response) => response.writeHead(403).end()],
    ["a 429", (response) => response.writeHead(429).end()],
    ["a 503", (response) => response.writeHead(503).end()],
    ["a connection that breaks", (response) => response.destroy()],
    ["a redirect to a 401", (response) => response.writeHead(307, { location: "/next" }).end()],
  ])("does not repeat a POST after %s, although there is a better key", async (_, answer) => {
    const { post, leak, doordash } = await withAToken();
    await leak();
    doordash.intercept = ({ path }, response) => path === "/deliveries" && answer(response);
    expect(await post()).not.toEqual(OK);
    expect(doordash.requests.filter(({ path }) => path === "/deliveries")).toHaveLength(1);
  });

  test("repeats a POST only once, if the better key is refused too", async () => {
    const { post, leak, doordash } = await withAToken();
    await leak();
    doordash.keys.clear();
    expect(await post()).toEqual(["401"]);
    const keys = doordash.requests.map(({ headers }) =>
      judge(headers.authorization.slice(7), [OLD, NEW]),
    );
    expect(keys).toEqual([OLD, NEW]);
  });

  if (name === "Kotlin" || name === "C#") {
    test("50 calls at once share one request, one search in a leak, and one for a dead key", async () => {
      const world = await startWorld(driver);
      expect([await world.post(50), world.asked.length]).toEqual([all(50, "200"), 1]);
      await world.leak();
      world.failingReads = 1;
      expect([await world.post(50), world.asked.length]).toEqual([all(50, "200"), 3]);
      expect(world.doordash.accepted).toHaveLength(100);
      world.doordash.keys.clear();
      expect([await world.post(50), world.asked.length]).toEqual([all(50, "401"), 9]);
    });

    test("while one call waits for a renewal, the others go on", async () => {
      const world = await withAToken();
      world.beforeAnswering = () =>
        vi.waitUntil(() => world.doordash.accepted.length === 49, 5000).then(() => {});
      world.wait(280);
      const first = world.post();
      await vi.waitUntil(() => world.asked.length === 2, 5000);
      const results = await Promise.all([first, world.post(49)]);
      expect([results.flat(), world.asked.length]).toEqual([all(50, "200"), 2]);
    });

    test("50 calls without a token share the failure of a silent function", async () => {
      const world = await startWorld(driver);
      world.beforeAnswering = () => NEVER;
      expect(await world.post(50)).toEqual(all(50, failure("Exception")));
      expect(world.asked).toHaveLength(1);
    });
  }

  if (name === "C#") {
    test("calls that are cancelled leave their request to a later call", async () => {
      const world = await startWorld(driver);
      const impatient = world.post(20, 200);
      world.beforeAnswering = () => impatient.then(() => {});
      expect(await impatient).toEqual(all(20, failure("Canceled")));
      expect([await world.post(), world.asked.length]).toEqual([OK, 1]);
    });
  }

  if (name === "Python") {
    test("replaces a token that DoorDash ends early, without a pause", async () => {
      const world = await withAToken();
      world.doordashAheadSeconds = 100;
      world.wait(220);
      expect(await world.post()).toEqual(OK);
      expect(world.asked).toMatchObject([{ at: 0 }, { at: 220 }]);
    });
  }

  if (name === "PHP") {
    test("without APCu, each call asks anew, and none fails while containers hold a leaked key", async () => {
      const world = await startWorld(php(false));
      await world.leak();
      world.failingReads = 1;
      for (let call = 0; call < 6; call++) expect(await world.post()).toEqual(OK);
      expect(world.asked.filter(({ rejectedKeyId }) => !rejectedKeyId)).toHaveLength(6);
    });

    test.skipIf(!LANGUAGES[0].installed)("botocore arrives at the same signatures", async () => {
      const { post, leak, aws } = await startWorld(driver, {
        AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
        AWS_SESSION_TOKEN: CREDENTIALS.sessionToken,
      });
      await leak();
      expect(await post()).toEqual(OK);
      const calls = aws.calls.filter(({ action }) => action === "lambda:InvokeFunctionUrl");
      expect(calls).toHaveLength(2);
      for (const { headers, input } of calls) {
        await expectSigned(`${aws.url}/`, "us-east-1", headers, JSON.stringify(input));
      }
    });
  }
});
