import { withDeadline } from "../time/deadline";
import { type Stopwatch, startStopwatch } from "../time/stopwatch";
import type { FindToken, Rejected, Token } from "./token";
import type { TokenHolder } from "./token-holder";

const RENEWAL_TIMEOUT_MS = 3000;
/** The longest that a call with a valid token waits for a renewal. Lambda's default timeout is 3 s. */
const RENEWAL_WAIT_MS = 1000;
/** One call starts a renewal. For this long, the others go on with the token that they have. */
const RENEWAL_INTERVAL_MS = 8000;
const SHORTEST_RENEWAL_INTERVAL_MS = 500;
/** A token with less life than this may expire on its way to DoorDash. */
const ABOUT_TO_EXPIRE_MS = 1000;

/** Gives a call the held token or a new one, and renews the held one when half its life is gone. */
export class TokenSource {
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
    if (!held.isDue) return held;
    const sinceLastMs = this.#lastRenewal?.of === held ? this.#lastRenewal.age() : Infinity;
    if (sinceLastMs < renewalIntervalMs(held)) return held;

    const renewal = this.#renew(held, ended);
    const mayWait = !hasDeadline || held.remainingMs < ABOUT_TO_EXPIRE_MS;
    if (mayWait && isWorthAWait(held, sinceLastMs)) return waitBriefly(renewal, held);
    renewal.catch(() => {});
    return held;
  }

  /** Fails if no better token than the rejected ones can be had. */
  async betterThan(rejected: readonly Rejected[], ended: AbortSignal): Promise<Token> {
    return this.#holder.atHand(rejected) ?? this.#waitForToken(rejected, this.#timeoutMs, ended);
  }

  async #renew(held: Token, ended: AbortSignal): Promise<Token> {
    this.#lastRenewal = { of: held, age: startStopwatch() };
    // A renewal gives up early if the held token will outlast it, because another one follows.
    const limitMs = held.remainingMs > RENEWAL_TIMEOUT_MS ? RENEWAL_TIMEOUT_MS : Infinity;
    try {
      return await this.#waitForToken([], Math.min(limitMs, this.#timeoutMs), ended);
    } catch (error) {
      if (held.hasExpired) throw error;
      return held;
    }
  }

  async #waitForToken(
    rejected: readonly Rejected[],
    timeoutMs: number,
    ended: AbortSignal,
  ): Promise<Token> {
    const ask = (limitMs: number): Promise<Token> =>
      this.#holder.nextOr(this.#find(rejected, limitMs, ended), rejected);
    const token = await ask(timeoutMs);
    // Only a freeze makes a request outlast its limit. A very short token can expire without one.
    const expiredInAFreeze = token.hasExpired && token.age() > this.#timeoutMs;
    return expiredInAFreeze ? ask(this.#timeoutMs) : token;
  }
}

/** A slower renewal goes on by itself, and later calls get its token. */
function waitBriefly(renewal: Promise<Token>, held: Token): Promise<Token> {
  return withDeadline(RENEWAL_WAIT_MS, () => renewal).catch(() =>
    held.hasExpired ? renewal : held,
  );
}

/**
 * Lambda freezes a request that no call waits for, so a call waits for a token's first renewal. If that
 * has failed, more waits would only slow the caller, until the token is running out.
 */
function isWorthAWait(held: Token, sinceLastRenewalMs: number): boolean {
  const isFirst = sinceLastRenewalMs === Infinity;
  return isFirst || (held.isRunningOut && sinceLastRenewalMs >= RENEWAL_INTERVAL_MS);
}

/** The interval shrinks with the token's life, so that another renewal comes before its end. */
function renewalIntervalMs({ remainingMs }: Token): number {
  return Math.min(RENEWAL_INTERVAL_MS, Math.max(remainingMs, SHORTEST_RENEWAL_INTERVAL_MS));
}
