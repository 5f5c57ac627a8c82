import { NoAnswer } from "../errors/token-error";
import { outlookOf } from "../invoke/retry";

/**
 * What one deployment's requests have shown since its last answer. Any answer clears all of it, and
 * a refusal is an answer too. `shared-request.ts` notes what happens, and `fallback.ts` asks:
 * - `isDown`, to ask the fallback at once;
 * - `hasFailed`, to do so too when no call is left to retry a failure;
 * - `isSilent`, to stop waiting for this deployment after a 401.
 */
export class Health {
  #wasFoundDown = false;
  #lastFailure: "an error" | "silence" | undefined;
  /** The waits for all requests add up, or callers who give up early would never see an outage. */
  #earlierWaitsMs = 0;
  #waitingSince: number | undefined;

  /** A request has met an outage. */
  get hasFailed(): boolean {
    return this.#lastFailure !== undefined;
  }

  /** The last request that failed got no answer within its time limit. */
  get isSilent(): boolean {
    return this.#lastFailure === "silence";
  }

  /** A call has had to turn to the fallback, or the deployment has used up its head start. */
  isDown(headStartMs: number): boolean {
    return this.#wasFoundDown || this.msLeftOf(headStartMs) <= 0;
  }

  /** How much longer the deployment may go without answering. */
  msLeftOf(headStartMs: number): number {
    return headStartMs - this.#unansweredMs;
  }

  startWaiting(): void {
    this.#waitingSince ??= performance.now();
  }

  stopWaiting(): void {
    this.#earlierWaitsMs = this.#unansweredMs;
    this.#waitingSince = undefined;
  }

  noteAnswer(): void {
    this.#wasFoundDown = false;
    this.#lastFailure = undefined;
    this.#earlierWaitsMs = 0;
    this.#waitingSince = undefined;
  }

  noteFailure(error: unknown): void {
    if (outlookOf(error).isOutage) {
      this.#lastFailure = error instanceof NoAnswer ? "silence" : "an error";
    } else {
      this.noteAnswer();
    }
  }

  noteDown(): void {
    this.#wasFoundDown = true;
  }

  get #unansweredMs(): number {
    if (this.#waitingSince === undefined) return this.#earlierWaitsMs;
    return this.#earlierWaitsMs + (performance.now() - this.#waitingSince);
  }
}
