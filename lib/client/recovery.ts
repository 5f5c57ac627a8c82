import { MAX_READ_LAG_MS, MIN_READ_INTERVAL_MS } from "../../lambda/contract/settings";
import { sleep, withDeadline } from "../aws/deadline";
import type { DoorDashTokenError } from "../aws/errors";
import { type Stopwatch, startStopwatch } from "../aws/stopwatch";
import type { Token } from "./token";
import type { TokenCache } from "./token-cache";

/**
 * Reports are a read interval apart. Those within the lag may miss a new key, the next may share a
 * read that lagged, and one more read may fail. The report after these settles it.
 */
const REPORTS_TO_PROVE_DEAD = MAX_READ_LAG_MS / MIN_READ_INTERVAL_MS + 3;
/** This often, the function is asked whether a dead key has been replaced. */
const DEAD_KEY_INTERVAL_MS = 5000;
/** What was learned about a key this long ago says nothing about it now. */
const FORGET_AFTER_MS = 30_000;

/** DoorDash's clock may be this far ahead, and so end a token early. */
const CLOCK_LEAD_MS = 120_000;
/** A token this young cannot be bettered by a fresh one. */
const STILL_FRESH_MS = 10_000;

/** What is known of a rejected key. All calls that got a 401 with it share this. */
interface Inquiry {
  reportsInVain: number;
  sinceReport: Stopwatch;
  underWay?: Promise<void>;
}

/** Finds the token to go on with after a 401. */
export class Recovery {
  readonly #tokens: TokenCache;
  readonly #timeoutMs: number;
  readonly #inquiries = new Map<string, Inquiry>();

  constructor(tokens: TokenCache, timeoutMs: number) {
    this.#tokens = tokens;
    this.#timeoutMs = timeoutMs;
  }

  /**
   * Gives a token that DoorDash may take, or nothing if the key is dead or time is up.
   *
   * @param earlier the tokens that the same call has had rejected before
   */
  replace(rejected: Token, earlier: readonly Token[]): Promise<Token | undefined> {
    const isBetter = betterThan(rejected, earlier);
    return withDeadline(this.#timeoutMs, async (signal) => {
      while (!isBetter(this.#tokens.valid) && !signal.aborted) {
        const inquiry = this.#inquiryInto(rejected.key);
        const isDead = inquiry.reportsInVain >= REPORTS_TO_PROVE_DEAD;
        if (isDead && inquiry.sinceReport() < DEAD_KEY_INTERVAL_MS) return;
        inquiry.underWay ??= this.#report(inquiry, rejected, isBetter);
        await inquiry.underWay;
      }
      return this.#tokens.valid;
    }).catch(() => undefined);
  }

  #inquiryInto(key: string): Inquiry {
    for (const [known, { sinceReport }] of this.#inquiries) {
      if (sinceReport() > FORGET_AFTER_MS) this.#inquiries.delete(known);
    }
    const inquiry = this.#inquiries.get(key) ?? { reportsInVain: 0, sinceReport: startStopwatch() };
    this.#inquiries.set(key, inquiry);
    return inquiry;
  }

  async #report(inquiry: Inquiry, rejected: Token, isBetter: IsBetter): Promise<void> {
    if (inquiry.reportsInVain > 0) {
      await sleep(Math.max(0, MIN_READ_INTERVAL_MS - inquiry.sinceReport()));
    }
    try {
      if (!isBetter(await this.#tokens.request(rejected))) inquiry.reportsInVain++;
    } catch (error) {
      // Trouble with the key may come from a read that lagged. A refusal of this caller stays.
      const mayPass = /^(?:Key|ServiceUnavailable)/.test((error as DoorDashTokenError).code);
      inquiry.reportsInVain += mayPass ? 1 : REPORTS_TO_PROVE_DEAD;
    }
    inquiry.sinceReport = startStopwatch();
    inquiry.underWay = undefined;
  }
}

type IsBetter = (token: Token | undefined) => boolean;

/** A token of a key that is untried can do better, and so can a fresh one after one near its end. */
function betterThan(rejected: Token, earlier: readonly Token[]): IsBetter {
  const wasNearItsEnd = isNearItsEnd(rejected);
  return (token) =>
    token !== undefined &&
    (token.key === rejected.key
      ? wasNearItsEnd && !isNearItsEnd(token)
      : earlier.every(({ key }) => key !== token.key));
}

function isNearItsEnd(token: Token): boolean {
  const { remainingMs } = token;
  return remainingMs <= 0 || (remainingMs < CLOCK_LEAD_MS && token.age() > STILL_FRESH_MS);
}
