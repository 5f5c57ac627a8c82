import type { Rejected, Token } from "./token";

interface WaitingCall {
  readonly rejected: readonly Rejected[];
  take(token: Token): void;
}

/** Every token that arrives comes here, whichever deployment gave it and whoever asked for it. */
export class TokenHolder {
  #held: Token | undefined;
  /** The other deployment's token, which came while the held one was fresh. It serves after a 401. */
  #spare: Token | undefined;
  readonly #waiting = new Set<WaitingCall>();

  /** Whether the held token needs no replacing, for a call that has had these rejected. */
  hasFresh(rejected: readonly Rejected[] = []): boolean {
    const held = this.#held;
    return held !== undefined && !held.isDue && isPromising(held, rejected);
  }

  /** The held token, if it has not expired and is better than the rejected ones. */
  atHand(rejected: readonly Rejected[]): Token | undefined {
    const held = this.#held;
    return held && !held.hasExpired && held.isBetterThan(rejected) ? held : undefined;
  }

  /** Gives the first token to arrive that is better than the rejected ones, unless `own` ends first. */
  async nextOr(own: Promise<Token>, rejected: readonly Rejected[]): Promise<Token> {
    let call!: WaitingCall;
    const next = new Promise<Token>((take) => {
      call = { rejected, take };
    });
    this.#waiting.add(call);
    this.#offerTheSpare(rejected);
    try {
      return await Promise.race([next, own]);
    } finally {
      this.#waiting.delete(call);
    }
  }

  receive(token: Token): void {
    // A token can arrive expired if Lambda froze its request. It must not replace a valid one.
    if (token.hasExpired) return;
    const served = [...this.#waiting].filter(({ rejected }) => token.isBetterThan(rejected));
    if (served.length > 0 || !this.hasFresh()) {
      this.#hold(token);
    } else if (token.issuer !== this.#held?.issuer) {
      this.#spare = token;
    }
    for (const call of served) call.take(token);
  }

  /** The spare reaches the waiting calls as if it had arrived just now. */
  #offerTheSpare(rejected: readonly Rejected[]): void {
    const held = this.atHand(rejected);
    // The spare is about as old as the held token, so at half life it would only put off the renewal.
    if (held && !held.isRunningOut) return;
    const spare = this.#spare;
    if (spare && !spare.isRunningOut && isPromising(spare, rejected)) this.receive(spare);
  }

  #hold(token: Token): void {
    this.#held = token;
    this.#spare = undefined;
  }
}

function isPromising(token: Token, rejected: readonly Rejected[]): boolean {
  return !token.isSuspect && token.isBetterThan(rejected);
}
