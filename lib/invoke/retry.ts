import { unavailable } from "../errors/aws-failures";
import {
  Broken,
  DoorDashTokenError,
  type DoorDashTokenErrorCode,
  Waking,
} from "../errors/token-error";
import { withDeadline } from "../time/deadline";

/** What a failure to get a token says about asking again. */
interface Outlook {
  readonly retries: number;
  /** The trouble is this deployment's, so another may help. */
  readonly isOutage: boolean;
  /** The trouble may be over in a second, so a search after a 401 goes on. */
  readonly isTransient: boolean;
}

const OUTAGE: Outlook = { retries: 4, isOutage: true, isTransient: true };
const NO_KEY: Outlook = { retries: 0, isOutage: false, isTransient: true };
const FINAL: Outlook = { retries: 0, isOutage: false, isTransient: false };

const OUTLOOKS: Record<DoorDashTokenErrorCode, Outlook> = {
  ServiceUnavailable: OUTAGE,
  KeyUnavailable: OUTAGE,
  KeyNotSet: NO_KEY,
  KeyInvalid: NO_KEY,
  AccessDenied: FINAL,
  InvalidRequest: FINAL,
  MethodNotAllowed: FINAL,
  NotFound: FINAL,
  OriginNotAllowed: FINAL,
  RequestTooLarge: FINAL,
};

export function outlookOf(error: unknown): Outlook {
  if (error instanceof Waking) return { ...OUTAGE, retries: Infinity };
  if (error instanceof Broken) return { ...OUTAGE, retries: 0 };
  return error instanceof DoorDashTokenError ? OUTLOOKS[error.code] : FINAL;
}

export interface Attempt {
  /** The attempt makes this pause itself, so that callers who share it share its pause too. */
  readonly pauseMs: number;
  /** For an attempt that follows a failure: what is left of the deadline after the pause. */
  readonly remainingMs?: number;
}

/**
 * A first attempt has half of `timeoutMs`, so that silence leaves time for a second. A later
 * attempt has all that remains of its call's deadline. If that is less than half, it still gets
 * half, and so may outlive its call: another call may be sharing it, and its token is kept.
 */
export function limitOf({ remainingMs = 0 }: Attempt, timeoutMs: number): number {
  return Math.max(timeoutMs / 2, remainingMs);
}

/**
 * The function remembers a failed read for a second. Four pauses, doubling from this, outlast that.
 */
const FIRST_PAUSE_MS = 100;
const MAX_PAUSE_MS = 800;

/**
 * Asks for a token until it comes, or until the failure or the deadline says to stop. Asking a
 * token function changes nothing. If the caller names another function by mistake, and that one
 * throws, it is invoked up to five times.
 */
export function withRetries<T>(
  timeoutMs: number,
  makeAttempt: (attempt: Attempt, signal: AbortSignal) => Promise<T>,
  outer?: AbortSignal,
): Promise<T> {
  const endsAt = performance.now() + timeoutMs;
  let failure: unknown;

  async function retry(signal: AbortSignal): Promise<T> {
    let attempt: Attempt = { pauseMs: 0 };
    for (let retries = 0; ; retries++) {
      try {
        return await makeAttempt(attempt, signal);
      } catch (error) {
        signal.throwIfAborted();
        failure = error;
        const pauseMs = pauseAfter(retries);
        const remainingMs = endsAt - performance.now() - pauseMs;
        if (retries >= outlookOf(error).retries || remainingMs <= pauseMs) throw error;
        attempt = { pauseMs, remainingMs };
      }
    }
  }

  // At the deadline, the last attempt's error says more about the cause than the timeout does.
  return withDeadline(timeoutMs, retry, outer).catch(() => {
    throw failure ?? unavailable("The token function gave no answer in time. Try again.");
  });
}

function pauseAfter(retries: number): number {
  const jitter = 1 - Math.random() / 4;
  return Math.min(FIRST_PAUSE_MS * 2 ** retries, MAX_PAUSE_MS) * jitter;
}
