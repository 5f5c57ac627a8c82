import { untilAborted } from "../time/deadline";
import type { Watch } from "./issuer";
import { type Rejection, statusOf } from "./outcome";
import type { Rejected, Token } from "./token";
import type { TokenSource } from "./token-source";

export type AuthorizedCall = <T>(
  send: (headers: Record<string, string>) => Promise<T>,
  findRejection: (outcome: unknown) => Rejection | undefined,
  signal?: AbortSignal,
) => Promise<T>;

/**
 * One repeat is mostly enough. But a read of the secret that lags or fails can bring another key that
 * has been deleted too, and only DoorDash can tell.
 */
const MAX_REPEATS = 3;

/** The pauses, retries and reports that a call has started end with it. */
export function asOneCall<T>(call: (ended: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  return call(controller.signal).finally(() => controller.abort("The call has ended."));
}

/**
 * Sends a request with a token, and after a 401 sends it again with a better one. Only a 401 shows
 * that DoorDash did nothing. A second POST after any other outcome could send a second courier.
 */
export function authorizedCall(tokens: TokenSource): AuthorizedCall {
  return (send, findRejection, signal) =>
    asOneCall(async (ended) => {
      const rejected: Rejected[] = [];
      let token = await untilAborted(tokens.get(ended, signal !== undefined), signal);
      for (;;) {
        const watch = token.issuer.watch(token);
        const outcome = send({ ...token.response.headers });
        // Some HTTP libraries return a 401, and others throw it.
        const rejection = await outcome.then(findRejection, findRejection);
        if (!rejection) {
          noteIfAccepted(await outcome, watch);
          return outcome;
        }

        // The search runs even if the request cannot be repeated, so that the next call has a good token.
        rejected.push({ token, wasNearItsEnd: token.isNearItsEnd });
        const better = await foundInTime(tokens.betterThan(rejected, ended), signal);
        const mayRepeat = rejection.repeatable && rejected.length <= MAX_REPEATS;
        if (!better || !mayRepeat) return outcome;
        rejection.discard();
        token = better;
      }
    });
}

function noteIfAccepted(result: unknown, watch: Watch): void {
  const status = statusOf(result);
  if (status === undefined) {
    watch.probablySucceeded();
  } else if (status < 300) {
    watch.succeeded();
  }
}

/**
 * Gives nothing if the search fails, or if the caller's signal times out, so that the caller gets its
 * 401. An error would leave the caller unsure whether a courier was sent. Any other abort is thrown.
 */
function foundInTime(search: Promise<Token>, signal?: AbortSignal): Promise<Token | undefined> {
  const tokenIfAny = search.catch(() => undefined);
  return untilAborted(tokenIfAny, signal).catch((reason: Error | undefined) => {
    if (reason?.name === "TimeoutError") return undefined;
    throw reason;
  });
}
