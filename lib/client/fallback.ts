import { DoorDashTokenError } from "../errors/token-error";
import { outlookOf } from "../invoke/retry";
import { withDeadline } from "../time/deadline";
import type { Health } from "./health";
import type { Issuer } from "./issuer";
import type { FindToken, Token } from "./token";
import type { TokenHolder } from "./token-holder";

/** The part of the deadline for which the first deployment may give no answer before it counts as down. */
const HEAD_START = 1 / 3;

/**
 * The first deployment is always asked. The fallback is asked too:
 * - at once, if the first deployment is known to be down;
 * - at once, if DoorDash has just rejected the fallback's token, which the fallback must be told;
 * - else only when the first deployment goes down while the call waits for it.
 */
export function withFallback(first: Issuer, fallback: Issuer, holder: TokenHolder): FindToken {
  const { health } = first.request;

  return async (rejected, timeoutMs, signal) => {
    const deadline = performance.now() + timeoutMs;
    const headStartMs = timeoutMs * HEAD_START;
    const hasA401 = rejected.length > 0;
    const wasDown = isKnownDown(first, headStartMs);
    const mustTellTheFallback = rejected.at(-1)?.token.issuer === fallback;
    const mustListen = wasDown && first.request.isIdle && !hasA401;

    const fromFirst = first.find(rejected, timeoutMs, signal);
    if (mustListen) listenForReturn(first, headStartMs);

    if (!wasDown && !mustTellTheFallback) {
      const wentDown = await goesDown(fromFirst, health, headStartMs);
      if (signal.aborted || !wentDown) return fromFirst;
      health.noteDown();
      // Another call's request has brought this call its token meanwhile.
      if (holder.hasFresh(rejected)) return fromFirst;
    }

    const fromFallback = fallback.find(rejected, deadline - performance.now(), signal);
    // If the fallback fails too, a call with a 401 returns it at once. Waiting for a silent first
    // deployment would only delay that 401.
    const isFirstHopeless = (): boolean => hasA401 && health.isSilent;
    return either(fromFirst, fromFallback, isFirstHopeless);
  };
}

/**
 * The deployment also counts as down if its last request failed and no retry is under way. Calls
 * with short signals end before their retries do, and would otherwise never reach the fallback.
 */
function isKnownDown({ request }: Issuer, headStartMs: number): boolean {
  return request.health.isDown(headStartMs) || (request.health.hasFailed && request.isIdle);
}

/**
 * Keeps the request to the first deployment open after the fallback has served the call. Else
 * callers would never return to a first deployment that is slower than the fallback.
 */
function listenForReturn({ request }: Issuer, ms: number): void {
  withDeadline(ms, (signal) => request.join({ pauseMs: 0 }, signal)).catch(() => {});
}

/** True if the first deployment fails with an outage, or uses up its head start, before it serves the call. */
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
  while (health.msLeftOf(headStartMs) > 0) {
    try {
      return await withDeadline(Math.ceil(health.msLeftOf(headStartMs)), () => endsInOutage);
    } catch {
      // The wait has timed out. The loop looks whether an answer has come meanwhile.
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
    fromFallback.then(resolve, (error) => {
      if (isFirstHopeless()) reject(error);
    });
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
