import { withDeadline } from "../aws/deadline";
import { DoorDashTokenError } from "../aws/errors";
import { outlookOf } from "../invoke/retry";
import type { Issuer } from "./issuer";
import type { FindToken, Token } from "./token";

/** The part of the deadline after which the first deployment counts as silent. */
const HEAD_START = 1 / 3;

/** The first deployment is always asked. The fallback is asked alongside when it may be needed. */
export function withFallback(first: Issuer, fallback: Issuer): FindToken {
  // The first is down until its count of answers has moved on from this.
  let downAt: number | undefined;

  return async (rejected, timeoutMs, signal) => {
    const endsAt = performance.now() + timeoutMs;
    const headStartMs = timeoutMs * HEAD_START;
    const { answers, isIdle } = first.request;
    const fromFirst = first.find(rejected, timeoutMs, signal);

    if (answers === downAt) {
      // The one attempt that may outlast its call. Without it, callers would never return to a
      // first deployment that is slower than the fallback.
      const outlast = (limit: AbortSignal): Promise<Token> => first.request.join(0, limit);
      if (isIdle && rejected.length === 0) withDeadline(headStartMs, outlast).catch(() => {});
    } else if (rejected.at(-1)?.token.issuer !== fallback) {
      const failed = fromFirst.then(() => false, isOutage);
      const wasSilent = (): boolean => first.request.answers === answers;
      if (!(await withDeadline(headStartMs, () => failed).catch(wasSilent))) return fromFirst;
      downAt = first.request.answers;
    }
    return either(
      fromFirst,
      fallback.find(rejected, endsAt - performance.now(), signal),
      rejected.length > 0,
    );
  };
}

/** A fallback never makes things worse. */
function either(
  fromFirst: Promise<Token>,
  fromFallback: Promise<Token>,
  isSearch: boolean,
): Promise<Token> {
  return new Promise((resolve, reject) => {
    // Whatever the first answers stands, a denial too. Only its outage leaves all to the fallback.
    fromFirst.then(resolve, (error: DoorDashTokenError) => {
      if (!isOutage(error)) return reject(error);
      fromFallback.then(resolve, ({ message }: Error) =>
        reject(
          new DoorDashTokenError(
            error.code,
            `${error.message} The fallback failed too: ${message}`,
          ),
        ),
      );
    });
    // The fallback's token is taken sooner, unless DoorDash is known to reject its key.
    fromFallback.then(
      (token) => (isSearch || !token.isSuspect) && resolve(token),
      () => {},
    );
  });
}

function isOutage(error: unknown): boolean {
  return outlookOf(error).isOutage;
}
