import type { TokenRequest } from "../../lambda/contract/request";
import type { TokenResponse } from "../../lambda/contract/token";
import { withDeadline } from "../aws/deadline";
import { awsFailure } from "../aws/failures";
import { invokeTransport } from "./invoke-transport";
import type { CheckedOptions } from "./options";
import { type Stopwatch, startStopwatch } from "./stopwatch";
import { urlTransport } from "./url-transport";

export interface Token {
  readonly response: TokenResponse;
  /** Counts from before the function was asked, so it never makes the token seem younger. */
  readonly age: Stopwatch;
}

export type RequestToken = (timeoutMs: number, rejectedKeyId?: string) => Promise<Token>;

/** They add up to more than the second for which the function remembers a failed read. */
const RETRY_DELAYS_MS = [100, 200, 400, 800];

/** Asking for a token changes nothing, so it is safe to ask again whenever that can help. */
export function tokenRequester(options: CheckedOptions): RequestToken {
  const { target, ttlSeconds } = options;
  const transport =
    typeof target === "string" ? invokeTransport(target, options) : urlTransport(target, options);

  return async (timeoutMs, rejectedKeyId) => {
    const request: TokenRequest = { ttlSeconds, rejectedKeyId };
    const elapsed = startStopwatch();
    for (let attempt = 0; ; attempt++) {
      // A first attempt that meets silence leaves time for a second.
      const limitMs = attempt === 0 ? timeoutMs / 2 : timeoutMs - elapsed();
      const age = startStopwatch();
      try {
        return {
          response: await withDeadline(limitMs, (signal) => transport.send(request, signal)),
          age,
        };
      } catch (cause) {
        const error = awsFailure(cause, transport.action);
        const mayPass = error.code === "ServiceUnavailable" || error.code === "KeyUnavailable";
        const delayMs =
          (RETRY_DELAYS_MS[attempt] ?? Number.POSITIVE_INFINITY) * (1 - Math.random() / 4);
        if (!mayPass || elapsed() + 2 * delayMs >= timeoutMs) throw error;
        await new Promise((resolve) => setTimeout(resolve, delayMs));
      }
    }
  };
}
