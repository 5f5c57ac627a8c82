import type { TokenResponse } from "../../lambda/contract/token";
import type { Route } from "../invoke/ask";
import { asOneCall, authorizedCall } from "./authorized-call";
import { authorizedFetch } from "./authorized-fetch";
import { withFallback } from "./fallback";
import { hideToken } from "./hide-token";
import { Issuer } from "./issuer";
import { type DoorDashAuthOptions, parseOptions } from "./options";
import { findRejection, refuseAnObservable } from "./outcome";
import { TokenHolder } from "./token-holder";
import { TokenSource } from "./token-source";

export interface DoorDashAuth {
  /** A token, reused for half its life, and to its end while renewals fail. */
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
  const { first, fallback, ttlSeconds, timeoutMs, allowedOrigins, fetch } = parseOptions({
    ...options,
  });
  const holder = new TokenHolder();
  const issuerAt = (route: Route): Issuer => new Issuer(route, ttlSeconds, timeoutMs, holder);
  const issuer = issuerAt(first);
  const find = fallback ? withFallback(issuer, issuerAt(fallback), holder) : issuer.find;
  const tokens = new TokenSource(holder, find, timeoutMs);
  const authorized = authorizedCall(tokens);
  const current = async (): Promise<TokenResponse> =>
    (await asOneCall((ended) => tokens.get(ended))).response;
  return {
    getToken: async () => (await current()).token,
    getHeaders: async () => ({ ...(await current()).headers }),
    fetch: authorizedFetch(authorized, allowedOrigins, fetch),
    withHeaders: (call) =>
      authorized(async (headers) => refuseAnObservable(await call(headers)), findRejection).catch(
        (error: unknown) => {
          hideToken(error);
          throw error;
        },
      ),
  };
}
