import { sleep, withDeadline } from "../aws/deadline";
import type { DoorDashTokenError } from "../aws/errors";
import { awsFailure } from "../aws/failures";
import { startStopwatch } from "../aws/stopwatch";
import type { CheckedOptions, Deployment } from "../client/options";
import { Token } from "../client/token";
import { Broken, Waking } from "./answer";
import { transportTo } from "./ask";

/** Gets a token from one deployment, within the deadline. */
type AskDeployment = (timeoutMs: number, rejectedKeyId?: string) => Promise<Token>;

/** They add up to more than the second for which the function remembers a failed read. */
const RETRY_DELAYS_MS = [100, 200, 400, 800];

/** The trouble is the deployment's, and not this caller's or this request's. */
export function isUnavailable(error: unknown): boolean {
  const { code } = error as DoorDashTokenError;
  return code === "ServiceUnavailable" || code === "KeyUnavailable";
}

/** Asking for a token changes nothing, so it is safe to ask again whenever that can help. */
export function tokenRequester(deployment: Deployment, options: CheckedOptions): AskDeployment {
  const transport = transportTo(deployment, options);

  return async (timeoutMs, rejectedKeyId) => {
    const request = { ttlSeconds: options.ttlSeconds, rejectedKeyId };
    const elapsed = startStopwatch();
    for (let attempt = 0; ; attempt++) {
      // A first attempt that meets silence leaves time for a second.
      const limitMs = Math.min(
        timeoutMs - elapsed(),
        attempt === 0 ? options.timeoutMs / 2 : timeoutMs,
      );
      const age = startStopwatch();
      try {
        const response = await withDeadline(limitMs, (signal) => transport.send(request, signal));
        return new Token(response, age, deployment);
      } catch (cause) {
        const error = awsFailure(cause, transport.action);
        const delayMs = retryDelayMs(error, attempt) * (1 - Math.random() / 4);
        if (elapsed() + 2 * delayMs >= timeoutMs) throw error;
        await sleep(delayMs);
      }
    }
  };
}

function retryDelayMs(error: DoorDashTokenError, attempt: number): number {
  const never = Number.POSITIVE_INFINITY;
  if (!isUnavailable(error) || error instanceof Broken) return never;
  return (
    RETRY_DELAYS_MS[attempt] ?? (error instanceof Waking ? Math.max(...RETRY_DELAYS_MS) : never)
  );
}
