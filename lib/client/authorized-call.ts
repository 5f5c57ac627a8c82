import { untilAborted } from "../aws/deadline";
import type { Recovery } from "./recovery";
import type { Token } from "./token";
import type { TokenCache } from "./token-cache";

/** A 401 for one of our tokens. */
export interface Rejection {
  /** The request has done nothing, and can be sent again whole. */
  readonly repeatable: boolean;
  /** Frees the connection of an answer that no one will read. */
  discard(): void;
}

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

/** Only a 401 shows that DoorDash did nothing. Any other second POST can send a second courier. */
export function authorizedCall(tokens: TokenCache, recovery: Recovery): AuthorizedCall {
  return async (send, findRejection, signal) => {
    const earlier: Token[] = [];
    let token = await untilAborted(tokens.get(), signal);
    for (;;) {
      const sent = send({ ...token.response.headers });
      const rejection = await sent.then(findRejection, findRejection);
      if (!rejection) return sent;

      // Also where there is no repeat, so that the next call has the better token.
      const better = await untilAborted(recovery.replace(token, earlier), signal).catch(
        (reason: Error | undefined) => {
          // A timeout would leave the caller unsure whether a courier was sent. The 401 does not.
          if (reason?.name !== "TimeoutError") throw reason;
        },
      );
      if (!better || !rejection.repeatable || earlier.length === MAX_REPEATS) return sent;
      rejection.discard();
      earlier.push(token);
      token = better;
    }
  };
}
