// What every example owes a service whose calls run in many threads, tasks or workers.
import { describe, expect, test, vi } from "vitest";
import { OLD } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";
import { all, NEVER, OK, startWorld, withAToken } from "./world";

const until = (condition: () => boolean) => vi.waitUntil(condition, 10_000);

/** Holds back whatever awaits `wait`, until `open` is called. */
function gate() {
  let open: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, wait: vi.fn(() => opened) };
}

export function storiesOfManyCalls(language: string, driver: () => string[]) {
  /** One call has begun a renewal, whose answer is made and held back. Reports get through. */
  async function withASlowRenewal() {
    const world = await withAToken(driver());
    const renewal = gate();
    world.onTheWayBack = ({ rejectedKeyId }) => rejectedKeyId ?? renewal.wait();
    world.wait(280);
    const renewing = world.post();
    await until(() => renewal.wait.mock.calls.length === 1);
    return { world, renewal, renewing };
  }

  describe("calls share the work", () => {
    test("50 calls at once share one request, one search in a leak, and one for a dead key", async () => {
      const world = await startWorld(driver());
      expect([await world.post(50), world.asked.length]).toEqual([all(50, "200"), 1]);
      await world.leak();
      world.failingReads = 1;
      expect([await world.post(50), world.asked.length]).toEqual([all(50, "200"), 3]);
      expect(world.doordash.accepted).toHaveLength(100);
      world.doordash.keys.clear();
      expect([await world.post(50), world.asked.length]).toEqual([all(50, "401"), 9]);
    });

    test("while one call waits for a renewal, the others go on", async () => {
      const { world, renewal, renewing } = await withASlowRenewal();
      expect(await world.post(49)).toEqual(all(49, "200"));
      // In Python, the renewing call stops waiting after a second.
      expect(world.doordash.accepted.length).toBeLessThanOrEqual(language === "Python" ? 50 : 49);
      renewal.open();
      expect([await renewing, world.asked.length]).toEqual([OK, 2]);
    });

    test("50 calls without a token share the failure of a silent function", async () => {
      const world = await startWorld(driver());
      world.beforeAnswering = () => NEVER;
      expect(await world.post(50)).toEqual(all(50, expect.stringMatching(/Exception|Error/)));
      const attempts = { Python: 2, PHP: 2, Kotlin: 1, "C#": 1 }[language];
      expect(world.asked).toHaveLength(attempts);
    });
  });

  describe("shared work belongs to no caller", () => {
    test.each(["renewal", "search"])(
      "a call that is interrupted in its %s fails alone",
      async (work) => {
        const world = await withAToken(driver());
        if (work === "renewal") world.wait(300);
        else await world.leak();
        const answer = gate();
        world.onTheWayBack = answer.wait;
        const first = world.post(1, "interruptible");
        await until(() => world.asked.length === 2);
        const others = world.post(20);
        if (work === "search") await until(() => world.doordash.requests.length === 21);
        world.interrupt();
        expect(await first).toEqual([expect.stringMatching(/Interrupt|Canceled/)]);
        answer.open();
        expect(await others).toEqual(all(20, "200"));
        // In PHP the request ends with its caller, so one of the others asks again.
        expect(world.asked).toHaveLength(language === "PHP" ? 3 : 2);
      },
    );
  });

  describe("a call judges the token that it sent", () => {
    /** The call's token is of the leaked key, and its 401 comes once the new key is held. */
    async function withALate401() {
      const world = await withAToken(driver());
      await world.leak();
      const rejection = gate();
      world.doordash.intercept = vi.fn().mockImplementationOnce(rejection.wait);
      const late = world.post();
      await until(() => world.doordash.requests.length === 1);
      expect(await world.post()).toEqual(OK);
      return { world, late, rejection };
    }

    test("a late 401 is repeated with the key that was found meanwhile, without a report", async () => {
      const { world, late, rejection } = await withALate401();
      rejection.open();
      expect(await late).toEqual(OK);
      expect(world.asked).toEqual([{ at: 0 }, { at: 0, rejectedKeyId: OLD.keyId }]);
    });

    test("a late 401 does not wait for a search that is about another key", async () => {
      const { world, late, rejection } = await withALate401();
      world.doordash.intercept = vi
        .fn()
        .mockImplementationOnce((_, response) => response.writeHead(401).end());
      world.beforeAnswering = () => NEVER;
      void world.post();
      await until(() => world.asked.length === 3);
      rejection.open();
      expect([await late, world.asked.length]).toEqual([OK, 3]);
    });
  });

  describe("a late answer undoes no search", () => {
    if (language === "Python") {
      test("no search begins while a renewal is under way, so no answer comes late", async () => {
        const { world, renewal, renewing } = await withASlowRenewal();
        await world.leak();
        const waiting = world.post(20);
        await until(() => world.doordash.requests.length >= 20);
        expect(world.asked).toHaveLength(2);
        renewal.open();
        expect([await renewing, await waiting]).toEqual([OK, all(20, "200")]);
        expect([await world.post(), world.asked.length]).toEqual([OK, 3]);
      });
      return;
    }

    test("a slow renewal does not put the old key back", async () => {
      const { world, renewal, renewing } = await withASlowRenewal();
      await world.leak();
      world.beforeAnswering = () =>
        until(() => world.doordash.requests.length >= 20).then(() => {});
      const waiting = world.post(20);
      await until(() => world.doordash.accepted.length > 0);
      renewal.open();
      expect([await renewing, await waiting]).toEqual([OK, all(20, "200")]);
      expect(await world.post()).toEqual(OK);
      expect(world.doordash.requests.length - world.doordash.accepted.length).toBe(20);
      expect(world.asked).toHaveLength(3);
    });

    test("a renewal that fails late does not cut the new token's life short", async () => {
      const world = await withAToken(driver());
      world.wait(280);
      const renewal = gate();
      world.beforeAnswering = vi
        .fn()
        .mockImplementationOnce(() =>
          renewal.wait().then(() => refusal("AccessDeniedException", 403)),
        );
      const renewing = world.post();
      await until(() => world.asked.length === 2);
      await world.leak();
      expect(await world.post()).toEqual(OK);
      renewal.open();
      expect(await renewing).toEqual(OK);
      world.wait(10);
      expect([await world.post(), world.asked.length]).toEqual([OK, 3]);
    });

    test("a slow report does not replace the new key that a renewal brought", async () => {
      const world = await withAToken(driver());
      const report = gate();
      world.onTheWayBack = ({ rejectedKeyId }) => rejectedKeyId && report.wait();
      world.doordash.keys.delete(OLD);
      const searching = world.post();
      await until(() => report.wait.mock.calls.length === 1);
      await world.leak();
      world.wait(280);
      expect(await world.post()).toEqual(OK);
      report.open();
      expect([await searching, await world.post()]).toEqual([OK, OK]);
      expect([world.doordash.requests.length, world.asked.length]).toEqual([4, 3]);
    });
  });

  describe("a search ends", () => {
    test("starts no report after 10 s, and then leaves the function alone", async () => {
      const world = await withAToken(driver());
      world.doordash.keys.delete(OLD);
      // Each report takes as long as one that times out.
      world.beforeAnswering = () => {
        world.wait(6);
        return refusal("AccessDeniedException", 403);
      };
      expect([await world.post(8), await world.post()]).toEqual([all(8, "401"), ["401"]]);
      expect(world.asked.map(({ at }) => at)).toEqual([0, 0, 7]);
    });

    test("still finds the key when each report takes 3 s, and two reads fail", async () => {
      const world = await withAToken(driver());
      await world.leak();
      world.failingReads = 2;
      world.beforeAnswering = () => world.wait(3);
      expect(await world.post()).toEqual(OK);
    });
  });

  describe("one failed request for a token fails no call", () => {
    if (language === "C#") {
      test.skip("the retry is AmazonLambdaClient's, behind a delegate that the driver replaces");
      return;
    }
    test.each([
      ["a 429", () => refusal("TooManyRequestsException", 429)],
      ["a 502", () => refusal("ServiceException", 502)],
      ["a broken connection", (response) => response.destroy() && NEVER],
    ])("outlasts %s", async (_, answer) => {
      const world = await startWorld(driver());
      world.beforeAnswering = vi.fn().mockImplementationOnce(answer);
      expect([await world.post(8), world.asked.length]).toEqual([all(8, "200"), 2]);
    });

    test("does not ask again after a denial", async () => {
      const world = await startWorld(driver());
      world.beforeAnswering = () => refusal("AccessDeniedException", 403);
      expect([await world.post(), world.asked.length]).toEqual([
        [expect.stringMatching(/403|AccessDenied/)],
        1,
      ]);
    });
  });
}
