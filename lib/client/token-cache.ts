import { type Stopwatch, startStopwatch } from "../time/stopwatch";
import type { FindToken, Rejected, Token } from "./token";
import type { TokenHolder } from "./token-holder";

const RENEWAL_TIMEOUT_MS = 3000;
/** One call starts a renewal. For this long, the others go on with the token that they have. */
const RENEWAL_INTERVAL_MS = 8000;
/** A token with less life than this may expire on its way to DoorDash. */
const ABOUT_TO_EXPIRE_MS = 1000;

/** Gives a call the held token or a new one, and renews the held one shortly before it ends. */
export class TokenCache {
  readonly #holder: TokenHolder;
  readonly #find: FindToken;
  readonly #timeoutMs: number;
  #lastRenewal: { readonly of: Token; readonly age: Stopwatch } | undefined;

  constructor(holder: TokenHolder, find: FindToken, timeoutMs: number) {
    this.#holder = holder;
    this.#find = find;
    this.#timeoutMs = timeoutMs;
  }

  /** @param hasDeadline the call has a deadline of its own, which a renewal must not use up */
  async get(ended: AbortSignal, hasDeadline = false): Promise<Token> {
    const held = this.#holder.atHand([]);
    if (!held) return this.#waitForToken([], this.#timeoutMs, ended);
    if (!held.isDue || this.#wasJustTried(held)) return held;

    const renewal = this.#renew(held, ended);
    if (!hasDeadline || held.remainingMs < ABOUT_TO_EXPIRE_MS) return renewal;
    renewal.catch(() => {});
    return held;
  }

  /** Fails if no better token than the rejected ones can be had. */
  async betterThan(rejected: readonly Rejected[], ended: AbortSignal): Promise<Token> {
    return this.#holder.atHand(rejected) ?? this.#waitForToken(rejected, this.#timeoutMs, ended);
  }

  #wasJustTried(held: Token): boolean {
    return this.#lastRenewal?.of === held && this.#lastRenewal.age() < RENEWAL_INTERVAL_MS;
  }

  async #renew(held: Token, ended: AbortSignal): Promise<Token> {
    this.#lastRenewal = { of: held, age: startStopwatch() };
    // The wait for a renewal is short if the held token will outlast it, and can so be used
    // instead.
    const limitMs = held.remainingMs > RENEWAL_TIMEOUT_MS ? RENEWAL_TIMEOUT_MS : Infinity;
    try {
      return await this.#waitForToken([], Math.min(limitMs, this.#timeoutMs), ended);
    } catch (error) {
      if (held.hasExpired) throw error;
      return held;
    }
  }

  #waitForToken(
    rejected: readonly Rejected[],
    timeoutMs: number,
    ended: AbortSignal,
  ): Promise<Token> {
    return this.#holder.nextOr(this.#find(rejected, timeoutMs, ended), rejected);
  }
}
