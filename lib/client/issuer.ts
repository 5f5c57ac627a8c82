import { MAX_READ_LAG_MS, MIN_READ_INTERVAL_MS } from "../../lambda/contract/settings";
import { askerOf, type Route } from "../invoke/ask";
import { outlookOf, withRetries } from "../invoke/retry";
import { withDeadline } from "../time/deadline";
import { type Stopwatch, startStopwatch } from "../time/stopwatch";
import { SharedRequest } from "./shared-request";
import { type FindToken, type Rejected, Token } from "./token";
import type { TokenHolder } from "./token-holder";

/**
 * Reports are a read interval apart. Those within the lag may miss a new key, the next may share a
 * read that lagged, and one more read may fail. The report after these settles it.
 */
const REPORTS_TO_PROVE_DEAD = MAX_READ_LAG_MS / MIN_READ_INTERVAL_MS + 3;
/** This often, the function is asked whether a dead key has been replaced. */
const DEAD_KEY_INTERVAL_MS = 5000;
/** A key that has had no 401 for this long is not taken for dead without new proof. */
const FORGET_AFTER_MS = 30_000;

/** A key that DoorDash has rejected, and has not accepted since. */
interface Suspect {
  /** It counts as dead once the deployment's count of reports has come to this. */
  deadAt: number;
  readonly sinceRejection: Stopwatch;
}

/** One call's wait for a better key. The report that it is waiting for is always heard out. */
interface Search {
  readonly key: string;
  /** It gives up once the deployment's count of reports has come to this. */
  endsAt: number;
}

/** One deployment: gets its tokens, and searches it for a better one after a 401. */
export class Issuer {
  readonly request: SharedRequest;
  readonly #suspects = new Map<string, Suspect>();
  readonly #searches = new Set<Search>();

  constructor(
    route: Route,
    ttlSeconds: number | undefined,
    timeoutMs: number,
    holder: TokenHolder,
  ) {
    const ask = askerOf(route);
    this.request = new SharedRequest(
      async (rejectedKeyId, limitMs, signal) => {
        const age = startStopwatch();
        return new Token(await ask({ ttlSeconds, rejectedKeyId }, limitMs, signal), age, this);
      },
      timeoutMs,
      holder,
    );
  }

  suspects(key: string): boolean {
    return this.#suspects.has(key);
  }

  /** A rejection is told only to the deployment that signed. */
  readonly find: FindToken = (rejected, timeoutMs, outer) => {
    const own = rejected.findLast(({ token }) => token.issuer === this)?.token;
    return own
      ? withDeadline(timeoutMs, (signal) => this.#search(own, rejected, timeoutMs, signal), outer)
      : withRetries(timeoutMs, (attempt, signal) => this.request.join(attempt, signal), outer);
  };

  /**
   * Call this as a token is sent, and what it gives if DoorDash takes the token. One address may
   * answer 401 for a good key, so a success disproves the 401s that came before it was sent. Only a
   * certain one ends other calls' searches, as that would cost them their answer if it were none.
   */
  watch({ key }: Token): (isCertain: boolean) => void {
    const wasSuspect = this.#suspects.has(key);
    const searches = [...this.#searches].filter((search) => search.key === key);
    return (isCertain) => {
      if (wasSuspect) this.#suspects.delete(key);
      if (isCertain) for (const search of searches) search.endsAt = 0;
    };
  }

  /** Reports the rejected key until the answer is a better token, or the key has proved dead. */
  async #search(
    own: Token,
    rejected: readonly Rejected[],
    timeoutMs: number,
    signal: AbortSignal,
  ): Promise<Token> {
    const { request } = this;
    const deadline = performance.now() + timeoutMs;
    const isDead = request.reports >= this.#noteRejection(own.key).deadAt;
    const oneIfDue = request.sinceReport() >= DEAD_KEY_INTERVAL_MS || own.isNearItsEnd ? 1 : 0;
    const search = {
      key: own.key,
      endsAt: request.reports + (isDead ? oneIfDue : REPORTS_TO_PROVE_DEAD),
    };
    this.#searches.add(search);

    // The first release's function reads its secret again only for the key that it holds. Naming the
    // key of the answer before last reaches one container, and also two that take turns.
    let [beforeLast, latest] = [own, own];
    let failure: unknown;
    while (request.reports < search.endsAt && !signal.aborted) {
      const pauseMs = Math.max(0, MIN_READ_INTERVAL_MS - request.sinceReport());
      const remainingMs = failure ? deadline - performance.now() - pauseMs : undefined;
      try {
        const answer = await request.join(
          { pauseMs, remainingMs },
          signal,
          beforeLast.response.keyId,
        );
        [beforeLast, latest] = [latest, answer];
        failure = undefined;
        if (latest.isBetterThan(rejected)) break;
      } catch (error) {
        failure = error;
        if (signal.aborted || outlookOf(error).mayPass) continue;
        // This caller is refused, and would be each time.
        this.#noteRejection(own.key).deadAt = request.reports;
        break;
      }
    }
    this.#searches.delete(search);
    if (latest.isBetterThan(rejected)) return latest;
    throw failure ?? new Error("The deployment has no better key.");
  }

  #noteRejection(key: string): Suspect {
    const known = this.#suspects.get(key);
    const deadAt =
      known && known.sinceRejection() <= FORGET_AFTER_MS
        ? known.deadAt
        : this.request.reports + REPORTS_TO_PROVE_DEAD;
    const suspect = { deadAt, sinceRejection: startStopwatch() };
    this.#suspects.set(key, suspect);
    return suspect;
  }
}
