import { withDeadline } from "../aws/deadline";
import { DoorDashTokenError } from "../aws/errors";
import { outlookOf } from "../invoke/retry";
import type { Issuer } from "./issuer";
import type { FindToken, Token } from "./token";

/** The part of the deadline after which the first deployment counts as silent. */
const HEAD_START = 1 / 3;

/** The first deployment is always asked. The fallback is asked alongside when it may be needed. */
export function withFallback(first: Issuer, fallback: Issuer): FindToken {
  // How long calls have waited for the first in vain, since its count of answers came to this. Calls
  // that give up within the head start add up, or they would never reach the fallback.
  let silence = { answers: 0, ms: 0 };

  return async (rejected, timeoutMs, signal) => {
    const startedAt = performance.now();
    const elapsed = (): number => performance.now() - startedAt;
    const { answers, isIdle } = first.request;
    const silentMs = silence.answers === answers ? silence.ms : 0;
    const headStartMs = timeoutMs * HEAD_START;
    const fromFirst = first.find(rejected, timeoutMs, signal);

    if (silentMs >= headStartMs) {
      // The one attempt that may outlast its call. Without it, callers would never return to a
      // first deployment that is slower than the fallback.
      const outlast = (limit: AbortSignal): Promise<Token> => first.request.join(0, limit);
      if (isIdle && rejected.length === 0) withDeadline(headStartMs, outlast).catch(() => {});
    } else if (rejected.at(-1)?.token.issuer !== fallback) {
      const failed = fromFirst.then(() => false, isOutage);
      // A search goes on past the head start, for as long as the first answers it.
      const isDown = await withDeadline(headStartMs - silentMs, () => failed).catch(
        () => first.request.answers === answers || failed,
      );
      if (signal.aborted && first.request.answers === answers) {
        silence = { answers, ms: silentMs + elapsed() };
      }
      if (signal.aborted || !isDown) return fromFirst;
      silence = { answers: first.request.answers, ms: Infinity };
    }
    return either(fromFirst, fallback.find(rejected, timeoutMs - elapsed(), signal));
  };
}

/**
 * A fallback never makes things worse: its failure leaves the call to the first. Whatever the first
 * answers stands, a denial too, and only its outage leaves the call to the fallback.
 */
function either(fromFirst: Promise<Token>, fromFallback: Promise<Token>): Promise<Token> {
  return new Promise((resolve, reject) => {
    fromFallback.then(resolve, () => {});
    fromFirst.then(resolve, (error: DoorDashTokenError) => {
      if (!isOutage(error)) return reject(error);
      fromFallback.catch(({ message }: Error) => {
        const both = `${error.message} The fallback failed too: ${message}`;
        reject(new DoorDashTokenError(error.code, both));
      });
    });
  });
}

function isOutage(error: unknown): boolean {
  return outlookOf(error).isOutage;
}
