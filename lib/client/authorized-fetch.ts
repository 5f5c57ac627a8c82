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

    // All of the caller's is copied before any wait, as the caller may change it afterwards.
    const request = new Request(input, init);
    // Node has no cookies to omit. But else 24.14 throws on a 401 to a body that went as a stream.
    const settings: RequestInit = { credentials: "omit", ...init, body: undefined };
    const streams = isStream(init?.body);
    // A Request follows its signal only weakly, so a copy's can be lost to the garbage collector.
    const signal =
      init?.signal ?? (input instanceof Request && init?.signal !== null ? input : request).signal;
    signal.throwIfAborted();
    // Not `clone()`: in some Node releases, collecting a clone makes its original unusable.
    const body = request.body && !streams && (await untilAborted(request.blob(), signal));

    const send = (ours: Record<string, string>): Promise<Response> => {
      const headers = new Headers(request.headers);
      for (const [name, value] of Object.entries(ours)) {
        if (name === "Authorization" || !headers.has(name)) headers.set(name, value);
      }
      if (!body) return callersFetch(request, { ...settings, headers, signal });
      // The body goes along twice, as a framework may rebuild the Request from its stream.
      return callersFetch(new Request(request, { body }), { ...settings, headers, signal, body });
    };

    const rejectionOfOurs = (outcome: unknown): Rejection | undefined => {
      const rejection = findRejection(outcome);
      if (!rejection) return undefined;
      const { redirected, url } = outcome as Response;
      // fetch drops Authorization when a redirect leaves the origin.
      if (redirected && new URL(url).origin !== origin) return undefined;
      return streams ? { ...rejection, repeatable: false } : rejection;
    };
    // Every Request has a signal, and nothing tells whether the caller gave it one.
    const mayHaveASignal = input instanceof Request || Boolean(init?.signal);
    return call(send, rejectionOfOurs, mayHaveASignal ? signal : undefined);
  };
}
