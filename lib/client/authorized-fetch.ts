import { DoorDashTokenError } from "../errors/token-error";
import { untilAborted } from "../time/deadline";
import type { AuthorizedCall } from "./authorized-call";
import { findRejection, isStream, type Rejection } from "./outcome";

/** axios sends this unless its user has chosen another. */
const AXIOS_OWN_USER_AGENT = /^axios\/\S+$/;

interface Caching {
  readonly cache?: Request["cache"];
  readonly next?: { readonly revalidate?: number | false };
}

export function authorizedFetch(
  call: AuthorizedCall,
  allowedOrigins: readonly string[],
  callersFetch: typeof fetch,
): typeof fetch {
  return async (input, init) => {
    const url = new URL(input instanceof Request ? input.url : input);
    // Not `url.origin`, which for a blob: address is that of the address inside it.
    const origin = `${url.protocol}//${url.host}`;
    if (!allowedOrigins.includes(origin)) {
      throw new DoorDashTokenError(
        "OriginNotAllowed",
        `A DoorDash token is not sent to ${origin}. Use plain fetch there, or add it to allowedOrigins.`,
      );
    }

    // The request is copied before any await, because the caller may change its objects afterwards.
    const request = new Request(input, init);
    // Without `credentials: "omit"`, Node 24.14 throws when a streamed request gets a 401.
    const settings = {
      credentials: "omit",
      ...init,
      ...cachingOf(request, init),
      body: undefined,
    } as const;
    const streams = isStream(init?.body);
    // Use the caller's own signal. A copied Request holds only a weak link to it, which the garbage
    // collector can break.
    const signal =
      init?.signal ?? (input instanceof Request && init?.signal !== null ? input : request).signal;
    signal.throwIfAborted();
    // The body is kept as a Blob for a repeat. `clone()` would not do: in some Node releases, a
    // Request becomes unusable when its clone is garbage-collected.
    const body = request.body && !streams && (await untilAborted(request.blob(), signal));

    const send = (ours: Record<string, string>): Promise<Response> => {
      const headers = new Headers(request.headers);
      for (const [name, value] of Object.entries(ours)) {
        const theirs = headers.get(name);
        const isChosen = theirs !== null && !AXIOS_OWN_USER_AGENT.test(theirs);
        if (name === "Authorization" || !isChosen) headers.set(name, value);
      }
      if (!body) return callersFetch(request, { ...settings, headers, signal });
      // The body is in the init too, because Next.js rebuilds a Request from its stream, and would
      // send that without a length.
      return callersFetch(new Request(request, { body }), { ...settings, headers, signal, body });
    };

    const rejectionOfOurs = (outcome: unknown): Rejection | undefined => {
      const rejection = findRejection(outcome);
      if (!rejection) return undefined;
      const { redirected, url } = outcome as Response;
      // fetch drops Authorization when a redirect leaves the origin, so such a 401 is not about our
      // token.
      if (redirected && new URL(url).origin !== origin) return undefined;
      return streams ? { ...rejection, repeatable: false } : rejection;
    };
    // Every Request has a signal, and nothing tells whether the caller gave it one.
    const mayHaveASignal = input instanceof Request || Boolean(init?.signal);
    return call(send, rejectionOfOurs, mayHaveASignal ? signal : undefined);
  };
}

/**
 * Unless told not to, Next.js answers a second, identical POST from its cache. But if `no-store` comes
 * with a time to revalidate, Next.js drops both, and caches the answer for a year.
 */
function cachingOf(request: Request, init: RequestInit | undefined): Caching {
  const { cache, next } = (init ?? {}) as Caching;
  if (cache !== undefined || request.cache !== "default") return { cache: request.cache };
  if (next?.revalidate === undefined) return { cache: "no-store" };
  return request.method === "GET" ? {} : { cache: "no-store", next: { ...next, revalidate: 0 } };
}
