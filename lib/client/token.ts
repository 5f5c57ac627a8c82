import type { TokenResponse } from "../../lambda/contract/token";
import type { Stopwatch } from "../time/stopwatch";
import type { Issuer } from "./issuer";

const RUNNING_OUT_MS = 30_000;
/** DoorDash's clock may be this far ahead, and so end a token early. */
const CLOCK_LEAD_MS = 120_000;
/** Replacing a token this young would gain nothing, even if its whole life is short. */
const STILL_FRESH_MS = 10_000;

/** A token that DoorDash has answered 401 to. */
export interface Rejected {
  readonly token: Token;
  /** If so, the 401 may have been for the token's age, and not for its key. */
  readonly wasNearItsEnd: boolean;
}

/**
 * The function's answer, and how much of its life is left. That is measured with a stopwatch, so a
 * wrong date does no harm.
 */
export class Token {
  /** @param age counts from before the function was asked, so the token never seems younger */
  constructor(
    readonly response: TokenResponse,
    readonly age: Stopwatch,
    readonly issuer: Issuer,
  ) {}

  /** Tells one stored key from another, even if only the signing secret was corrected. */
  get keyIdentity(): string {
    return `${this.response.keyId} ${this.response.keyVersion}`;
  }

  /**
   * The function counts `expiresIn` from the start of the current second, so up to a second of it
   * is gone already.
   */
  get lifetimeMs(): number {
    return Math.max(this.response.expiresIn - 1, 0.5) * 1000;
  }

  get remainingMs(): number {
    return this.lifetimeMs - this.age();
  }

  get hasExpired(): boolean {
    return this.remainingMs <= 0;
  }

  /** It is time to renew it. The half that is left carries calls through an outage of the function. */
  get isDue(): boolean {
    return this.remainingMs <= this.lifetimeMs / 2;
  }

  /** So little of its life is left that each renewal is worth a call's wait. */
  get isRunningOut(): boolean {
    return this.remainingMs <= Math.min(this.lifetimeMs / 10, RUNNING_OUT_MS);
  }

  /** DoorDash has rejected a token of its key, and has accepted none since. */
  get isSuspect(): boolean {
    return this.issuer.suspects(this.keyIdentity);
  }

  get isNearItsEnd(): boolean {
    const { remainingMs } = this;
    return remainingMs <= 0 || (remainingMs < CLOCK_LEAD_MS && this.age() > STILL_FRESH_MS);
  }

  /**
   * Whether DoorDash may accept this token after those. It may if the token is from the other
   * deployment, has another key, or is fresh while the rejected one was near its end.
   */
  isBetterThan(rejected: readonly Rejected[]): boolean {
    return rejected.every(
      ({ token, wasNearItsEnd }) =>
        token.issuer !== this.issuer ||
        token.keyIdentity !== this.keyIdentity ||
        (wasNearItsEnd && !this.isNearItsEnd),
    );
  }
}

/** Gives a token that is better than the rejected ones, if there are any, or fails. */
export type FindToken = (
  rejected: readonly Rejected[],
  timeoutMs: number,
  signal: AbortSignal,
) => Promise<Token>;
