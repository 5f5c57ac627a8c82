// A busy caller whose token function is throttled from the first renewal on.
import { describe, expect, test } from "vitest";
import { refusal } from "../stand-ins/secrets-manager";
import { OK, withAToken } from "./world";

const THROTTLED = () => refusal("TooManyRequestsException", 429);

export function storiesOfAnOutage(driver: () => string[]) {
  async function inAnOutage(defaultTtlSeconds: number) {
    const world = await withAToken(driver(), { defaultTtlSeconds });
    world.beforeAnswering = THROTTLED;
    /** An SDK's retry falls within the same call, so it is no try of its own. */
    const tries = [];
    async function callUntil(goesOn: () => boolean) {
      while (goesOn()) {
        world.wait(5);
        const before = world.asked.length;
        expect(await world.post(), `at second ${world.seconds()}`).toEqual(OK);
        if (world.asked.length > before) tries.push(world.asked[before].at);
      }
    }
    await callUntil(() => tries.length === 0);
    return { world, tries, callUntil };
  }

  describe("an outage of the function", () => {
    test.each([
      [300, 140, 12],
      [1770, 870, 20],
    ])(
      "with tokens of %i s, fails no call for %i s, in %i tries at most",
      async (ttl, outage, most) => {
        const { world, tries, callUntil } = await inAnOutage(ttl);
        await callUntil(() => world.seconds() < tries[0] + outage);
        expect(tries.length).toBeLessThanOrEqual(most);
      },
    );

    test("is followed by a new token while the old one has minutes left", async () => {
      const { world, tries, callUntil } = await inAnOutage(1770);
      await callUntil(() => tries.length < 3);
      world.beforeAnswering = undefined;
      await callUntil(() => world.seconds() < 1900);
      // Each pause is a quarter of the life that is left, up to the next call.
      expect(tries).toEqual([885, 1110, 1275, 1400]);
    });
  });
}
