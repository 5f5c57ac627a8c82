import { type Stopwatch, startStopwatch } from "../aws/stopwatch";
import type { Token } from "./token";

export type RequestToken = (timeoutMs: number, rejected?: Token) => Promise<Token>;

const MAX_RENEWAL_MARGIN_MS = 30_000;
const RENEWAL_TIMEOUT_MS = 3000;
/** After a failed request, the held token serves this long undisturbed. */
const COOLDOWN_MS = 5000;

/** Holds one token, and renews it shortly before it ends. */
export class TokenCache {
  readonly #requestToken: RequestToken;
  readonly #timeoutMs: number;

  #held: Token | undefined;
  #latest: { readonly token: Promise<Token>; readonly age: Stopwatch } | undefined;
  #sinceFailure: Stopwatch | undefined;

  constructor(requestToken: RequestToken, timeoutMs: number) {
    this.#requestToken = requestToken;
    this.#timeoutMs = timeoutMs;
  }

  /** The held token, unless it has run out. */
  get valid(): Token | undefined {
    return this.#held && this.#held.remainingMs > 0 ? this.#held : undefined;
  }

  async get(): Promise<Token> {
    const held = this.valid;
    if (!held) return this.#underWay ?? this.request();
    if (held.remainingMs > Math.min(held.lifetimeMs / 10, MAX_RENEWAL_MARGIN_MS)) return held;
    // One call waits for the renewal. The others go on with the token that they have.
    if (this.#underWay) return held;
    if (this.#sinceFailure && this.#sinceFailure() < COOLDOWN_MS) return held;

    // Give up early if the held token will then still be there to stand in.
    const limitMs = held.remainingMs > RENEWAL_TIMEOUT_MS ? RENEWAL_TIMEOUT_MS : this.#timeoutMs;
    return this.request(undefined, Math.min(limitMs, this.#timeoutMs)).catch((error: unknown) => {
      if (held.remainingMs > 0) return held;
      throw error;
    });
  }

  /** Asks the function, and holds its answer unless a later request has begun. */
  request(rejected?: Token, timeoutMs: number = this.#timeoutMs): Promise<Token> {
    const token = this.#requestToken(timeoutMs, rejected);
    const settle = (fresh?: Token): void => {
      if (this.#latest?.token !== token) return;
      this.#latest = undefined;
      this.#held = fresh ?? this.#held;
      this.#sinceFailure = fresh ? undefined : startStopwatch();
    };
    token.then(settle, () => settle());
    this.#latest = { token, age: startStopwatch() };
    return token;
  }

  /** A request that has outlived its deadline was frozen with the container: not worth joining. */
  get #underWay(): Promise<Token> | undefined {
    return this.#latest && this.#latest.age() < this.#timeoutMs ? this.#latest.token : undefined;
  }
}
