import { MIN_READ_INTERVAL_MS } from "../../lambda/contract/settings";
import { type Attempt, outlookOf } from "../invoke/retry";
import type { Countdown } from "./report-log";
import type { SharedRequest } from "./shared-request";
import { REPORTS_TO_PROVE_DEAD, type Suspects } from "./suspects";
import type { Rejected, Token } from "./token";

/** This often, the function is asked whether a dead key has been replaced. */
const DEAD_KEY_INTERVAL_MS = 5000;

/** One call's search for a better token after a 401, at the deployment that signed the rejected one. */
export class Search {
  readonly keyIdentity: string;
  readonly #token: Token;
  readonly #request: SharedRequest;
  readonly #suspects: Suspects;
  readonly #hasUsedItsReports: Countdown;
  #isStopped = false;

  constructor(token: Token, request: SharedRequest, suspects: Suspects) {
    this.keyIdentity = token.keyIdentity;
    this.#token = token;
    this.#request = request;
    this.#suspects = suspects;
    this.#hasUsedItsReports = request.reports.countdown(this.#reportsAllowed());
  }

  /** The search still waits for the report that is in flight, which may bring a new key. */
  stop(): void {
    this.#isStopped = true;
  }

  /** Reports the key until the answer is better than all rejected tokens. Fails if none is. */
  async run(rejected: readonly Rejected[], timeoutMs: number, signal: AbortSignal): Promise<Token> {
    const deadline = performance.now() + timeoutMs;
    let failure: unknown;

    while (!this.#hasUsedItsReports() && !this.#isStopped && !signal.aborted) {
      const attempt = this.#nextAttempt(failure !== undefined, deadline);
      try {
        const answer = await this.#request.join(attempt, signal, this.#token.response.keyId);
        if (answer.isBetterThan(rejected)) return answer;
        failure = undefined;
      } catch (error) {
        failure = error;
        if (signal.aborted || outlookOf(error).isTransient) continue;
        // The deployment refuses this caller, and would refuse each further report too.
        this.#suspects.declareDead(this.keyIdentity);
        break;
      }
    }
    throw failure ?? new Error("The deployment has no better key.");
  }

  /** A call with a dead key mostly gets its 401 at once, without a report. */
  #reportsAllowed(): number {
    if (!this.#suspects.isDead(this.keyIdentity)) return REPORTS_TO_PROVE_DEAD;
    const isReportDue = this.#request.reports.msSinceLast >= DEAD_KEY_INTERVAL_MS;
    return isReportDue || this.#token.isNearItsEnd ? 1 : 0;
  }

  /** The function reads its secret at most once a second, so a quicker report would be in vain. */
  #nextAttempt(followsAFailure: boolean, deadline: number): Attempt {
    const pauseMs = Math.max(0, MIN_READ_INTERVAL_MS - this.#request.reports.msSinceLast);
    if (!followsAFailure) return { pauseMs };
    return { pauseMs, remainingMs: deadline - performance.now() - pauseMs };
  }
}
