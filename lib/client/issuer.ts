import { askerOf, type Route } from "../invoke/ask";
import { withRetries } from "../invoke/retry";
import { withDeadline } from "../time/deadline";
import { startStopwatch } from "../time/stopwatch";
import { Search } from "./search";
import { type RequestToken, SharedRequest } from "./shared-request";
import { Suspects } from "./suspects";
import { type FindToken, type Rejected, Token } from "./token";
import type { TokenHolder } from "./token-holder";

/** Tells the issuer that DoorDash has accepted the token that was sent. */
export interface Watch {
  succeeded(): void;
  /** The result has no status. It is most likely the body of a success. */
  probablySucceeded(): void;
}

/** One deployment, as the client sees it: gets its tokens, and searches it for a better one after a 401. */
export class Issuer {
  readonly request: SharedRequest;
  readonly #suspects: Suspects;
  readonly #searches = new Set<Search>();

  constructor(
    route: Route,
    ttlSeconds: number | undefined,
    timeoutMs: number,
    holder: TokenHolder,
  ) {
    const ask = askerOf(route);
    const requestToken: RequestToken = async (rejectedKeyId, limitMs, signal) => {
      const age = startStopwatch();
      return new Token(await ask({ ttlSeconds, rejectedKeyId }, limitMs, signal), age, this);
    };
    this.request = new SharedRequest(requestToken, timeoutMs, holder);
    this.#suspects = new Suspects(this.request.reports);
  }

  suspects(keyIdentity: string): boolean {
    return this.#suspects.has(keyIdentity);
  }

  /** Only the deployment that signed a rejected token is sent reports. The other is simply asked. */
  readonly find: FindToken = (rejected, timeoutMs, outer) => {
    const own = rejected.findLast(({ token }) => token.issuer === this)?.token;
    return own
      ? withDeadline(timeoutMs, (signal) => this.#search(own, rejected, timeoutMs, signal), outer)
      : withRetries(timeoutMs, (attempt, signal) => this.request.join(attempt, signal), outer);
  };

  /**
   * Call this just before a token is sent. One of DoorDash's addresses may answer 401 to a good
   * key, so a success clears a key that was suspect when the request was sent. If the first 401
   * came only later, the key may have been deleted meanwhile, and stays suspect.
   */
  watch({ keyIdentity }: Token): Watch {
    const wasSuspect = this.#suspects.has(keyIdentity);
    const searches = [...this.#searches].filter((search) => search.keyIdentity === keyIdentity);
    const acquit = (): void => {
      if (wasSuspect) this.#suspects.acquit(keyIdentity);
    };
    return {
      succeeded() {
        acquit();
        for (const search of searches) search.stop();
      },
      // A result without a status may not be a success. Stopping other calls' searches on it could
      // hand them a 401 that they would have recovered from.
      probablySucceeded: acquit,
    };
  }

  async #search(
    own: Token,
    rejected: readonly Rejected[],
    timeoutMs: number,
    signal: AbortSignal,
  ): Promise<Token> {
    this.#suspects.noteRejection(own.keyIdentity);
    const search = new Search(own, this.request, this.#suspects);
    this.#searches.add(search);
    try {
      return await search.run(rejected, timeoutMs, signal);
    } finally {
      this.#searches.delete(search);
    }
  }
}
