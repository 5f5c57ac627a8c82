import { judge } from "../stand-ins/doordash";
import type { TestKey } from "../stand-ins/keys";
import type { Weather } from "./aws";
import { type Luck, sleep } from "./time";

export const DOORDASH = "http://127.0.0.1:2";

/** What each address answers to a good token. All but the last have taken the order by then. */
export const ADDRESSES = {
  "/healthy": 200,
  "/breaks": 500,
  "/forbids": 403,
  "/redirects": 401,
  "/refuses-all": 401,
};

export function doordash(luck: Luck, { doordashAheadMs = 0 }: Weather) {
  const self = {
    keys: new Set<TestKey>(),
    /** Deleted when a command said that they might be. */
    retired: new Set<TestKey>(),
    deletedTooEarly: new Set<string>(),
    taken: [] as string[],
    refusals: 0,
    /** The key, if a request with this header would be accepted at that time. */
    takes: (header: string, at = Date.now()) =>
      judge(header.replace("Bearer ", ""), self.keys, at + doordashAheadMs),
    async fetch(input, init) {
      const request = new Request(input, init);
      const { pathname } = new URL(request.url);
      const order = await request.text();
      await sleep(10 + luck(order).upTo(200));
      const token = request.headers.get("authorization").replace("Bearer ", "");
      const now = Date.now() + doordashAheadMs;
      if (!judge(token, self.keys, now)) {
        self.refusals++;
        const retired = judge(token, self.retired, now);
        if (retired) self.deletedTooEarly.add(retired.keyId);
        return new Response('{"code":"authentication_error"}', { status: 401 });
      }
      if (order && pathname !== "/refuses-all") self.taken.push(order);
      const response = new Response("{}", { status: ADDRESSES[pathname] });
      if (pathname !== "/redirects") return response;
      const url = `${DOORDASH}/refuses-all`;
      return Object.defineProperties(response, {
        redirected: { value: true },
        url: { value: url },
      });
    },
  };
  return self;
}
