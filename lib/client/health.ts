import { NoAnswer } from "../errors/token-error";
import { outlookOf } from "../invoke/retry";

/** What one deployment's requests have shown since it last answered, with a token or a refusal. */
export class Health {
  /** The fallback has had to stand in. */
  isDown = false;
  /** The latest request that was heard out got no answer within its limit. */
  isSilent = false;
  /** A request has met an outage. */
  hasFailed = false;

  #earlierWaitsMs = 0;
  #waitingSince: number | undefined;

  /** The waits for all requests add up, or callers who give up early would never see an outage. */
  get unansweredMs(): number {
    const now = performance.now();
    return this.#earlierWaitsMs + (now - (this.#waitingSince ?? now));
  }

  startWaiting(): void {
    this.#waitingSince ??= performance.now();
  }

  stopWaiting(): void {
    this.#earlierWaitsMs = this.unansweredMs;
    this.#waitingSince = undefined;
  }

  noteAnswer(): void {
    this.isDown = false;
    this.isSilent = false;
    this.hasFailed = false;
    this.#earlierWaitsMs = 0;
    this.#waitingSince = undefined;
  }

  noteFailure(error: unknown): void {
    if (outlookOf(error).isOutage) {
      this.hasFailed = true;
      this.isSilent = error instanceof NoAnswer;
    } else {
      this.noteAnswer();
    }
  }
}
