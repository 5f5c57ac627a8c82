import { untilAborted } from "../aws/deadline";
import { DoorDashTokenError } from "../aws/errors";
import type { CheckedOptions } from "./options";
import type { Token } from "./request-token";
import type { TokenCache } from "./token-cache";

export function authorizedFetch(tokens: TokenCache, options: CheckedOptions): typeof fetch {
  return async (input, init) => {
    const url = new URL(input instanceof Request ? input.url : input);
    // Not `url.origin`, which for a blob: address is that of the address inside it.
    const origin = `${url.protocol}//${url.host}`;
    if (!options.allowedOrigins.includes(origin)) {
      throw new DoorDashTokenError(
        "OriginNotAllowed",
        `A DoorDash token is not sent to ${origin}. Use plain fetch there, or add it to allowedOrigins.`,
      );
    }
    // Made before any wait, so that the caller cannot change the address after its check.
    const request = new Request(input, init);
    // A Request follows its signal only weakly, so a copy's can be lost to the garbage collector.
    const signal =
      init?.signal ?? (input instanceof Request && init?.signal !== null ? input : request).signal;
    signal.throwIfAborted();

    // fetch drops Authorization when a redirect leaves the origin.
    const send = (attempt: Request, { response }: Token): Promise<Response> => {
      const headers = new Headers(request.headers);
      for (const [name, value] of Object.entries(response.headers)) {
        if (name === "Authorization" || !headers.has(name)) headers.set(name, value);
      }
      return options.fetch(attempt, { ...init, body: undefined, headers, signal });
    };

    const repeatable = !isStream(init?.body);
    const token = await untilAborted(tokens.get(), signal);
    const response = await send(repeatable ? request.clone() : request, token);
    // After a redirect, the first address has taken the request, and may have acted on it.
    if (response.status !== 401 || response.redirected) return response;

    // Only a 401 shows that DoorDash did nothing. Any other second POST can send a second courier.
    const replacement = await untilAborted(tokens.replace(token), signal);
    if (!replacement || !repeatable) return response;
    response.body?.cancel().catch(() => {});
    return send(request, replacement);
  };
}

function isStream(body: unknown): boolean {
  return typeof body === "object" && body !== null && Symbol.asyncIterator in body;
}
