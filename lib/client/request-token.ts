import type { TokenRequest } from "../../lambda/contract/request";
import { sleep, withDeadline } from "../aws/deadline";
import { awsFailure } from "../aws/failures";
import { invokeTransport } from "./invoke-transport";
import type { CheckedOptions } from "./options";
import { startStopwatch } from "./stopwatch";
import { Token } from "./token";
import { urlTransport } from "./url-transport";

export type RequestToken = (timeoutMs: number, rejected?: Token) => Promise<Token>;

/** They add up to more than the second for which the function remembers a failed read. */
const RETRY_DELAYS_MS = [100, 200, 400, 800];

/** Asking for a token changes nothing, so it is safe to ask again whenever that can help. */
export function tokenRequester(options: CheckedOptions): RequestToken {
  const { target, ttlSeconds } = options;
  const transport =
    typeof target === "string" ? invokeTransport(target, options) : urlTransport(target, options);

  return async (timeoutMs, rejected) => {
    const request: TokenRequest = { ttlSeconds, rejectedKeyId: rejected?.response.keyId };
    const elapsed = startStopwatch();
    for (let attempt = 0; ; attempt++) {
      // A first attempt that meets silence leaves time for a second.
      const limitMs = attempt === 0 ? timeoutMs / 2 : timeoutMs - elapsed();
      const age = startStopwatch();
      try {
        return new Token(
          await withDeadline(limitMs, (signal) => transport.send(request, signal)),
          age,
        );
      } catch (cause) {
        const error = awsFailure(cause, transport.action);
        const mayPass = error.code === "ServiceUnavailable" || error.code === "KeyUnavailable";
        const delayMs =
          (RETRY_DELAYS_MS[attempt] ?? Number.POSITIVE_INFINITY) * (1 - Math.random() / 4);
        if (!mayPass || elapsed() + 2 * delayMs >= timeoutMs) throw error;
        await sleep(delayMs);
      }
    }
  };
}
