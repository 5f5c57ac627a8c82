import { DoorDashTokenError } from "../errors/token-error";
import { untilAborted } from "../time/deadline";
import type { AuthorizedCall } from "./authorized-call";
import { findRejection, isStream, type Rejection } from "./outcome";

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
    const cache = cacheModeOf(request, init);
    // Without `credentials: "omit"`, Node 24.14 throws when a streamed request gets a 401.
    const settings = { credentials: "omit", ...init, cache, body: undefined } as const;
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
        if (name === "Authorization" || !headers.has(name)) headers.set(name, value);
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

/** Unless told not to, Next.js answers a second, identical POST from its cache. */
function cacheModeOf(request: Request, init: RequestInit | undefined): Request["cache"] {
  const isSetInInit = (init as Partial<Request> | undefined)?.cache !== undefined;
  return isSetInInit || request.cache !== "default" ? request.cache : "no-store";
}
