import { authorizedCall } from "./authorized-call";
import { authorizedFetch } from "./authorized-fetch";
import { checkOptions, type DoorDashAuthOptions } from "./options";
import { Recovery } from "./recovery";
import { tokenRequester } from "./request-token";
import { TokenCache } from "./token-cache";

export interface DoorDashAuth {
  /** A token, reused until shortly before it ends. */
  getToken(): Promise<string>;
  /** The headers that DoorDash wants, with such a token. */
  getHeaders(): Promise<Record<string, string>>;
  /** Standard `fetch` with those headers. After a 401 it repeats the request, if another token can do better. */
  readonly fetch: typeof fetch;
}

/** Create one outside your handler, so that its token outlives a request. */
export function createDoorDashAuth(options: DoorDashAuthOptions): DoorDashAuth {
  const checked = checkOptions({ ...options });
  const tokens = new TokenCache(tokenRequester(checked), checked.timeoutMs);
  const call = authorizedCall(tokens, new Recovery(tokens, checked.timeoutMs));
  return {
    getToken: async () => (await tokens.get()).response.token,
    getHeaders: async () => ({ ...(await tokens.get()).response.headers }),
    fetch: authorizedFetch(call, checked),
  };
}
