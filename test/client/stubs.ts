// A function and a DoorDash that are stubs, for stories on a virtual clock.
import { test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { abortAfter, abortable, onVirtualTime, sleep } from "../simulation/time";

export const DOORDASH = "http://doordash";

/** A token is its key's name. DoorDash takes `works`, except at /bad. */
export function setUp(options = {}) {
  const world = {
    stored: "a",
    works: "a",
    issue: vi.fn(async (request) => {
      await sleep(20);
      const key = world.stored;
      return Response.json({
        token: key,
        keyId: key,
        keyVersion: key,
        expiresIn: request?.ttlSeconds ?? 300,
        headers: { Authorization: key },
      });
    }),
    reports: () => world.issue.mock.calls.filter(([request]) => request.rejectedKeyId).length,
    async doordash(url: string, headers) {
      await sleep(50);
      const ok = new Headers(headers).get("authorization") === world.works && !url.endsWith("/bad");
      return new Response("{}", { status: ok ? 200 : 401 });
    },
    status: async (path = "/", init = {}) => (await auth.fetch(DOORDASH + path, init)).status,
  };
  const auth = createDoorDashAuth({
    url: "http://function",
    allowedOrigins: [DOORDASH],
    fetch: (input, { body, headers, signal }) =>
      abortable(
        typeof input === "string"
          ? world.issue(JSON.parse(body))
          : world.doordash(input.url, headers),
        signal,
      ),
    ...options,
  });
  return Object.assign(world, { auth });
}
export const virtually = (name: string, story: () => Promise<void>) =>
  test(name, () => onVirtualTime(story));
export const silence = () => new Promise(() => {});
export const throttled = async () => new Response("", { status: 429 });
export function slowDown({ issue }, ms: number) {
  const quick = issue.getMockImplementation();
  issue.mockImplementation((request) => sleep(ms).then(() => quick(request)));
}
/** The status, or the name of the error. */
export const impatiently = (world, ms: number) =>
  world.status("/", abortAfter(ms)).catch(({ name }) => name);
