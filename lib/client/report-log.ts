import { type Stopwatch, startStopwatch } from "../time/stopwatch";

/** Becomes true when a certain number of further reports have run their course. */
export type Countdown = () => boolean;

/**
 * The reports that one deployment has been sent. A report is a request for a token that names a
 * rejected key, and so makes the function read its secret again.
 */
export class ReportLog {
  #completed = 0;
  #sinceLast: Stopwatch = () => Infinity;

  get msSinceLast(): number {
    return this.#sinceLast();
  }

  /** All calls share a deployment's reports, so another call's report counts too. */
  countdown(reports: number): Countdown {
    const target = this.#completed + reports;
    return () => this.#completed >= target;
  }

  /** The report got an answer, failed or timed out. */
  noteCompleted(): void {
    this.#sinceLast = startStopwatch();
    this.#completed++;
  }

  /** The report's callers left before its answer, so it proves nothing. */
  noteCutShort(): void {
    this.#sinceLast = startStopwatch();
  }
}
