import { authorizedCall } from "./authorized-call";
import { authorizedFetch } from "./authorized-fetch";
import { requesterWithFallback } from "./fallback";
import { findRejection } from "./find-rejection";
import { checkOptions, type DoorDashAuthOptions } from "./options";
import { Recovery } from "./recovery";
import { TokenCache } from "./token-cache";

export interface DoorDashAuth {
  /** A token, reused until shortly before it ends. */
  getToken(): Promise<string>;
  /** The headers that DoorDash wants, with such a token. */
  getHeaders(): Promise<Record<string, string>>;
  /** Standard `fetch` with those headers. After a 401 it repeats the request, if another token can do better. */
  readonly fetch: typeof fetch;
  /**
   * Runs a request of any HTTP library with those headers, and recovers from a 401 as `fetch` does.
   * `call` may so run again: it must make one request, and nothing else.
   */
  withHeaders<T>(call: (headers: Record<string, string>) => T | PromiseLike<T>): Promise<T>;
}

/** Create one outside your handler, so that its token outlives a request. */
export function createDoorDashAuth(options: DoorDashAuthOptions): DoorDashAuth {
  const checked = checkOptions({ ...options });
  const tokens = new TokenCache(requesterWithFallback(checked), checked.timeoutMs);
  const authorized = authorizedCall(tokens, new Recovery(tokens, checked.timeoutMs));
  return {
    getToken: async () => (await tokens.get()).response.token,
    getHeaders: async () => ({ ...(await tokens.get()).response.headers }),
    fetch: authorizedFetch(authorized, checked),
    withHeaders: (call) => authorized(async (headers) => call(headers), findRejection),
  };
}
