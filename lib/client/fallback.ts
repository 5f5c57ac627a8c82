import { DoorDashTokenError } from "../errors/token-error";
import { outlookOf } from "../invoke/retry";
import { withDeadline } from "../time/deadline";
import type { Health } from "./health";
import type { Issuer } from "./issuer";
import type { FindToken, Token } from "./token";
import type { TokenHolder } from "./token-holder";

/** The part of the deadline for which the first deployment may give no answer before it counts as down. */
const HEAD_START = 1 / 3;

/** The first deployment is always asked. The fallback is asked alongside when it may be needed. */
export function withFallback(first: Issuer, fallback: Issuer, holder: TokenHolder): FindToken {
  const { health } = first.request;

  return async (rejected, timeoutMs, signal) => {
    const deadline = performance.now() + timeoutMs;
    const headStartMs = timeoutMs * HEAD_START;
    const wasIdle = first.request.isIdle;
    // The calls that met the failure may have ended before their retries did.
    const wasLeftFailing = wasIdle && health.hasFailed;
    const fromFirst = first.find(rejected, timeoutMs, signal);

    if (health.isDown || wasLeftFailing || health.unansweredMs >= headStartMs) {
      if (wasIdle && rejected.length === 0) listenForReturn(first, headStartMs);
    } else if (rejected.at(-1)?.token.issuer !== fallback) {
      const isDown = await goesDown(fromFirst, health, headStartMs);
      if (signal.aborted || !isDown) return fromFirst;
      health.isDown = true;
      // Another call has brought this one its token meanwhile.
      if (holder.hasFresh(rejected)) return fromFirst;
    }

    const fromFallback = fallback.find(rejected, deadline - performance.now(), signal);
    // A call that has a 401 to give does not wait for a deployment that is known to be silent.
    const isFirstHopeless = (): boolean => rejected.length > 0 && health.isSilent;
    return either(fromFirst, fromFallback, isFirstHopeless);
  };
}

/**
 * Keeps the request to the first deployment open after the fallback has served the call. Else
 * callers would never return to a first deployment that is slower than the fallback.
 */
function listenForReturn({ request }: Issuer, ms: number): void {
  withDeadline(ms, (signal) => request.join({ pauseMs: 0 }, signal)).catch(() => {});
}

/** Waits until the first deployment has ended this call's wait, or has used up its head start. */
async function goesDown(
  fromFirst: Promise<Token>,
  health: Health,
  headStartMs: number,
): Promise<boolean> {
  const endsInOutage = fromFirst.then(
    () => false,
    (error) => outlookOf(error).isOutage,
  );
  // Each answer to a report gives the deployment a new head start.
  while (health.unansweredMs < headStartMs) {
    try {
      return await withDeadline(Math.ceil(headStartMs - health.unansweredMs), () => endsInOutage);
    } catch {
      // The time is up, unless an answer has come meanwhile.
    }
  }
  return true;
}

/**
 * Gives the first token to come. A refusal by the first deployment stands, so that the fallback
 * covers up no denial. Any other failure leaves the call to the other deployment.
 */
function either(
  fromFirst: Promise<Token>,
  fromFallback: Promise<Token>,
  isFirstHopeless: () => boolean,
): Promise<Token> {
  return new Promise((resolve, reject) => {
    fromFallback.then(resolve, (error) => isFirstHopeless() && reject(error));
    fromFirst.then(resolve, (error: DoorDashTokenError) => {
      if (isRefusal(error)) return reject(error);
      fromFallback.catch(({ message }: Error) => {
        const both = `${error.message} The fallback failed too: ${message}`;
        reject(new DoorDashTokenError(error.code, both));
      });
    });
  });
}

function isRefusal(error: unknown): boolean {
  return error instanceof DoorDashTokenError && !outlookOf(error).isOutage;
}
