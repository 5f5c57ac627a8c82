import { withDeadline } from "../aws/deadline";
import type { DoorDashTokenError } from "../aws/errors";
import { unavailable } from "../aws/failures";
import { Broken, Waking } from "./answer";

/** What a failure to get a token says about asking again. */
interface Outlook {
  readonly retries: number;
  /** The trouble is this deployment's, so another may help. */
  readonly isOutage: boolean;
  /** A report of a rejected key, a second later, may get another answer. */
  readonly mayPass: boolean;
}

export function outlookOf(error: unknown): Outlook {
  if (error instanceof Waking) return { retries: Infinity, isOutage: true, mayPass: true };
  if (error instanceof Broken) return { retries: 0, isOutage: true, mayPass: true };
  switch ((error as DoorDashTokenError).code) {
    case "ServiceUnavailable":
    case "KeyUnavailable":
      return { retries: 4, isOutage: true, mayPass: true };
    case "KeyNotSet":
    case "KeyInvalid":
      return { retries: 0, isOutage: false, mayPass: true };
    default:
      return { retries: 0, isOutage: false, mayPass: false };
  }
}

/** Four pauses add up to more than the second for which the function remembers a failed read. */
const FIRST_PAUSE_MS = 100;
const MAX_PAUSE_MS = 800;

/**
 * The one loop that retries. Asking for a token changes nothing, so it is always safe.
 *
 * @param attempt makes the pause itself, so that callers who share an attempt share its pause too
 */
export function withRetries<T>(
  timeoutMs: number,
  attempt: (pauseMs: number, signal: AbortSignal) => Promise<T>,
  outer?: AbortSignal,
): Promise<T> {
  const endsAt = performance.now() + timeoutMs;
  let failure: unknown;

  async function retry(signal: AbortSignal): Promise<T> {
    for (let retries = 0, pauseMs = 0; ; retries++) {
      try {
        return await attempt(pauseMs, signal);
      } catch (error) {
        signal.throwIfAborted();
        failure = error;
        pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** retries, MAX_PAUSE_MS) * (1 - Math.random() / 4);
        const hasTime = performance.now() + 2 * pauseMs < endsAt;
        if (retries >= outlookOf(error).retries || !hasTime) throw error;
      }
    }
  }

  // The last failure tells more than the deadline that followed it.
  return withDeadline(timeoutMs, retry, outer).catch(() => {
    throw failure ?? unavailable("The token function gave no answer in time. Try again.");
  });
}
