// The examples in other languages, each held to the manual's three rules by the same stories.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { judge } from "../stand-ins/doordash";
import { madeUpKey, NEW, OLD } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";
import { LANGUAGES } from "./languages";
import { storiesOfLibraries } from "./libraries";
import { storiesOfManyCalls } from "./many-calls";
import { storiesOfAnOutage } from "./outage";
import { all, failure, NEVER, OK, startWorld, withAToken } from "./world";

const DOWN = refusal("AccessDeniedException", 403);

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

  test("reuses a token for half its life", async () => {
    const { post, wait, asked, doordash } = await withAToken(driver);
    wait(148);
    expect(await post()).toEqual(OK);
    wait(2);
    expect(await post()).toEqual(OK);
    expect(asked).toEqual([{ at: 0 }, { at: 150 }]);
    expect(doordash.accepted[0].headers).toMatchObject({
      "auth-version": "v2",
      "content-type": expect.stringMatching(/^application\/json/),
    });
  });

  test("when a renewal fails, pauses, uses its token to the end, and then names the error", async () => {
    const { post, wait, asked, aws } = await withAToken(driver);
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
    // On the URL, this refusal is a 503, which PHP tries again once it has no token.
    const retry = name === "PHP" ? [300] : [];
    expect(asked.map(({ at }) => at)).toEqual([0, 280, 285, 298, 299, ...retry]);

    await aws.store(NEW.json);
    wait(1);
    expect(await post()).toEqual(OK);
  });

  test("gives up on a silent function, and goes on with its token", async () => {
    const world = await withAToken(driver);
    world.beforeAnswering = () => NEVER;
    world.wait(280);
    expect(await world.post()).toEqual(OK);
  });

  test("comes through a routine rotation without a 401 or a report", async () => {
    const { post, wait, asked, aws, doordash } = await withAToken(driver);
    await aws.store(NEW.json);
    for (let minute = 1; minute <= 10; minute++) {
      wait(60);
      if (minute === 7) doordash.keys.delete(OLD);
      expect(await post()).toEqual(OK);
    }
    expect(doordash.requests).toHaveLength(10);
    expect(asked).toEqual([0, 180, 360, 540].map((at) => ({ at })));
  });

  test.each([
    ["new", 1],
    ["near its end", 90],
  ])(
    "in a leak, with a token that is %s and a read that fails once, no call fails",
    async (_, age) => {
      const world = await withAToken(driver, { defaultTtlSeconds: 200 });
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
    const world = await withAToken(driver);
    await world.leak();
    world.beforeAnswering = vi.fn().mockReturnValueOnce(DOWN);
    expect(await world.post()).toEqual(OK);
  });

  test("takes a corrected secret under the same key id for a better key", async () => {
    const { post, aws, doordash } = await withAToken(driver);
    const corrected = { ...madeUpKey(3), keyId: OLD.keyId };
    await aws.store(JSON.stringify({ ...corrected.stored, key_id: OLD.keyId }));
    doordash.keys = new Set([corrected]);
    expect(await post()).toEqual(OK);
  });

  test("reports a dead key six times, a second apart, and then leaves the function alone", async () => {
    const { post, wait, asked, aws, doordash } = await withAToken(driver);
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
    const { post, leak, doordash } = await withAToken(driver);
    await leak();
    doordash.intercept = ({ path }, response) => path === "/deliveries" && answer(response);
    expect(await post()).not.toEqual(OK);
    expect(doordash.requests.filter(({ path }) => path === "/deliveries")).toHaveLength(1);
  });

  test("repeats a POST only once, if the better key is refused too", async () => {
    const { post, leak, doordash } = await withAToken(driver);
    await leak();
    doordash.keys.clear();
    expect(await post()).toEqual(["401"]);
    const keys = doordash.requests.map(({ headers }) =>
      judge(headers.authorization.slice(7), [OLD, NEW]),
    );
    expect(keys).toEqual([OLD, NEW]);
  });

  storiesOfAnOutage(() => driver);
  storiesOfManyCalls(name, () => driver);
  storiesOfLibraries(name, () => driver);

  if (name === "Python") {
    test.each([1, 50])(
      "%i calls replace a token that DoorDash ends early, at once",
      async (calls) => {
        const world = await withAToken(driver, { defaultTtlSeconds: 200 });
        world.doordashAheadSeconds = 115;
        world.wait(90);
        expect(await world.post(calls)).toEqual(all(calls, "200"));
        expect(world.asked).toEqual([{ at: 0 }, { at: 90 }]);
      },
    );
  }

  if (name === "Kotlin") {
    test("with OkHttp, repeats a POST after a 401, and closes the response that it drops", async () => {
      const { post, leak, doordash } = await withAToken(driver);
      await leak();
      const connections = new Set();
      doordash.intercept = (_, response) => void connections.add(response.socket);
      expect(await post(1, "OkHttp")).toEqual(OK);
      expect([doordash.requests.length, connections.size]).toEqual([2, 1]);
    });

    test("with OkHttp, does not repeat a POST after a redirect", async () => {
      const { post, leak, doordash } = await withAToken(driver);
      await leak();
      doordash.intercept = ({ path }, response) =>
        path === "/deliveries" && response.writeHead(303, { location: "/next" }).end();
      expect(await post(1, "OkHttp")).toEqual(["401"]);
      expect(doordash.requests.map(({ path }) => path)).toEqual(["/deliveries", "/next"]);
    });
  }

  if (name === "C#") {
    test("HttpClient.Send comes through a leak, under a synchronization context", async () => {
      const { post, leak, doordash } = await startWorld(driver);
      expect(await post(20, "blocking")).toEqual(all(20, "200"));
      await leak();
      expect(await post(20, "blocking")).toEqual(all(20, "200"));
      expect(doordash.accepted.map(({ body }) => body)).toEqual(all(40, '{"order":1}'));
    });

    test("HttpClient.Send can wait for a renewal that its own thread began", async () => {
      const { post } = await startWorld(driver);
      expect(await post(1, "blocking-behind-an-async-call")).toEqual(OK);
    });
  }
});
