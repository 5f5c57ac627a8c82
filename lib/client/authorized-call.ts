import { untilAborted } from "../time/deadline";
import { type Rejection, statusOf } from "./outcome";
import type { Rejected } from "./token";
import type { TokenCache } from "./token-cache";

export type AuthorizedCall = <T>(
  send: (headers: Record<string, string>) => Promise<T>,
  findRejection: (outcome: unknown) => Rejection | undefined,
  signal?: AbortSignal,
) => Promise<T>;

/**
 * One repeat is the rule. But a read that lags or fails can bring a key that has been deleted too,
 * and only DoorDash can tell.
 */
const MAX_REPEATS = 3;

/** The pauses, retries and reports that a call has started end with it. */
export function asOneCall<T>(call: (ended: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  return call(controller.signal).finally(() => controller.abort("The call has ended."));
}

/** Only a 401 shows that DoorDash did nothing. Any other second POST can send a second courier. */
export function authorizedCall(tokens: TokenCache): AuthorizedCall {
  return (send, findRejection, signal) =>
    asOneCall(async (ended) => {
      const rejected: Rejected[] = [];
      let token = await untilAborted(tokens.get(ended, signal !== undefined), signal);
      for (;;) {
        const succeeded = token.issuer.watch(token);
        const sent = send({ ...token.response.headers });
        const rejection = await sent.then(findRejection, findRejection);
        if (!rejection) {
          // A result without a status is most likely the body of a success.
          const status = statusOf(await sent);
          if (status === undefined || status < 300) succeeded(status !== undefined);
          return sent;
        }

        // Also where there is no repeat, so that the next call has the better token.
        rejected.push({ token, wasNearItsEnd: token.isNearItsEnd });
        const search = tokens.betterThan(rejected, ended).catch(() => undefined);
        const better = await untilAborted(search, signal).catch((reason: Error | undefined) => {
          // A timeout would leave the caller unsure whether a courier was sent. The 401 does not.
          if (reason?.name !== "TimeoutError") throw reason;
        });
        if (!better || !rejection.repeatable || rejected.length > MAX_REPEATS) return sent;
        rejection.discard();
        token = better;
      }
    });
}
