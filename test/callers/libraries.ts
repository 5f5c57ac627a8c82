// A 401 heals however it arrives: returned or thrown, in a thread or in a task.
import { describe, expect, test } from "vitest";
import { all, OK, withAToken } from "./world";

/** Each way of a driver, and how a status that is no success ends there. */
const WAYS = {
  Python: [
    ["raising", "HTTPError\\('STATUS"],
    ["async", "^STATUS$"],
    ["async-raising", "HTTPStatusError.*STATUS"],
    ["aiohttp", "^STATUS$"],
    ["aiohttp-raising", "^ClientResponseError.*status=STATUS"],
    ["aiohttp-session", "^ClientResponseError.*status=STATUS"],
  ],
  PHP: [
    ["Guzzle", "^STATUS$"],
    ["Guzzle-raising", "^.GuzzleHttp.*Exception.*resulted in a .STATUS"],
    ["Guzzle-promise", "^STATUS$"],
    ["Laravel", "^STATUS$"],
    ["Symfony", "^STATUS$"],
  ],
  Kotlin: [["Spring", "^org.springframework.*STATUS"]],
};

export function storiesOfLibraries(language: string, driver: () => string[]) {
  describe.each(WAYS[language] ?? [])("in the way %s", (way, ending) => {
    const endsIn = (status: string) => [expect.stringMatching(ending.replace("STATUS", status))];

    test("40 calls come through a leak with one search", async () => {
      const world = await withAToken(driver());
      await world.leak();
      world.failingReads = 1;
      expect([await world.post(40, way), world.asked.length]).toEqual([all(40, "200"), 3]);
      expect(world.doordash.accepted.map(({ body }) => body.replace(" ", ""))).toEqual(
        all(40, '{"order":1}'),
      );
    });

    test("a 401 that stays is the library's own, with a dead key and after one repeat", async () => {
      const { post, wait, leak, doordash } = await withAToken(driver());
      doordash.keys.clear();
      expect([await post(1, way), doordash.requests.length]).toEqual([endsIn("401"), 1]);
      await leak();
      wait(5);
      expect([await post(1, way), doordash.requests.length]).toEqual([endsIn("401"), 3]);
    });

    test("any other failure passes through, with no search and no repeat", async () => {
      const { post, leak, doordash, asked } = await withAToken(driver());
      await leak();
      doordash.intercept = (_, response) => response.writeHead(503).end();
      expect(await post(1, way)).toEqual(endsIn("503"));
      doordash.intercept = (_, response) => response.destroy();
      expect(await post(1, way)).toEqual([expect.stringMatching(/Error|Exception/)]);
      expect([doordash.requests.length, asked.length]).toEqual([2, 1]);
    });

    test("a POST that was redirected to a 401 is not repeated", async () => {
      const { post, leak, doordash } = await withAToken(driver());
      await leak();
      doordash.intercept = ({ path }, response) =>
        path === "/deliveries" && response.writeHead(303, { location: "/next" }).end();
      expect(await post(1, way)).not.toEqual(OK);
      expect(doordash.requests.filter(({ path }) => path === "/deliveries")).toHaveLength(1);
    });
  });
}
