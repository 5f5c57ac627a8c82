import { isStream } from "./outcome";

/** What an error of axios or got says of its request: axios in `config`, and got in `options`. */
interface HttpError {
  readonly config?: { readonly headers?: object };
  readonly options?: { readonly headers?: object };
  readonly response?: { readonly data?: unknown };
  readonly cause?: unknown;
}

/** These lead to the request as it was sent, and through its agent to the requests of other calls. */
const LINKS = ["request", "req", "options", "socket", "client", "httpAgent", "httpsAgent"];
const MAX_CAUSES = 5;

/**
 * Makes an error safe to log, as Lambda does with an uncaught one. Other calls share what the links
 * lead to, so that is left as it is. The links still work, and only stop being listed.
 */
export function hideToken(error: unknown, causesLeft: number = MAX_CAUSES): void {
  const { config, options, response, cause } = (error ?? {}) as HttpError;
  if (cause && causesLeft > 0) hideToken(cause, causesLeft - 1);
  const headers = (config ?? options)?.headers;
  if (!headers) return;

  for (const name of Object.keys(headers)) {
    if (/^authorization$/i.test(name)) Reflect.set(headers, name, "[hidden]");
  }
  const streamedBody = isStream(response?.data) && response?.data;
  for (const holder of [error, config, response, streamedBody]) {
    for (const link of LINKS.filter((name) => Object.hasOwn(holder ?? {}, name))) {
      Reflect.defineProperty(holder as object, link, { enumerable: false });
    }
  }
}
