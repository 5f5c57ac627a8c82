import { type Stopwatch, startStopwatch } from "../aws/stopwatch";
import type { FindToken, Rejected, Token } from "./token";

const MAX_RENEWAL_MARGIN_MS = 30_000;
const RENEWAL_TIMEOUT_MS = 3000;
/** One call waits for a renewal. For this long, the others go on with the token that they have. */
const RENEWAL_INTERVAL_MS = 8000;

/** Holds one token, and renews it shortly before it ends. */
export class TokenCache {
  readonly #find: FindToken;
  readonly #timeoutMs: number;
  #held: Token | undefined;
  #sinceRenewal: Stopwatch | undefined;

  constructor(find: FindToken, timeoutMs: number) {
    this.#find = find;
    this.#timeoutMs = timeoutMs;
  }

  /** A token that is better than the rejected ones, if there are any. */
  async get(rejected: readonly Rejected[], signal: AbortSignal): Promise<Token> {
    const held = this.#held;
    if (!held || held.remainingMs <= 0 || !held.isBetterThan(rejected)) {
      return this.#hold(await this.#find(rejected, this.#timeoutMs, signal));
    }
    const isDue = held.remainingMs <= Math.min(held.lifetimeMs / 10, MAX_RENEWAL_MARGIN_MS);
    const isMyTurn = (this.#sinceRenewal?.() ?? Infinity) >= RENEWAL_INTERVAL_MS;
    return isDue && isMyTurn && rejected.length === 0 ? this.#renew(held, signal) : held;
  }

  async #renew(held: Token, signal: AbortSignal): Promise<Token> {
    this.#sinceRenewal = startStopwatch();
    // Give up early if the held token will then still be there to stand in.
    const limitMs = held.remainingMs > RENEWAL_TIMEOUT_MS ? RENEWAL_TIMEOUT_MS : Infinity;
    try {
      return this.#hold(await this.#find([], Math.min(limitMs, this.#timeoutMs), signal));
    } catch (error) {
      if (held.remainingMs > 0) return held;
      throw error;
    }
  }

  #hold(token: Token): Token {
    this.#held = token;
    this.#sinceRenewal = undefined;
    return token;
  }
}
