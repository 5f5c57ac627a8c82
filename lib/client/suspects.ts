import { MAX_READ_LAG_MS, MIN_READ_INTERVAL_MS } from "../../lambda/contract/settings";
import { type Stopwatch, startStopwatch } from "../time/stopwatch";
import type { Countdown, ReportLog } from "./report-log";

/** Reports are a second apart, and those within the time that a read can lag may miss a new key. */
const REPORTS_DURING_THE_LAG = MAX_READ_LAG_MS / MIN_READ_INTERVAL_MS;
/** After the lag, one report may share a read that lagged, one may meet a failed read, and the third settles it. */
export const REPORTS_TO_PROVE_DEAD = REPORTS_DURING_THE_LAG + 3;
/** A key that has had no 401 for this long must be proved dead anew. */
const FORGET_AFTER_MS = 30_000;

interface Suspect {
  readonly isDead: Countdown;
  readonly sinceRejection: Stopwatch;
}

/**
 * The keys of one deployment that DoorDash has rejected, and has not accepted since. Such a key is
 * dead once enough reports have brought no better one.
 */
export class Suspects {
  readonly #reports: ReportLog;
  readonly #byKey = new Map<string, Suspect>();

  constructor(reports: ReportLog) {
    this.#reports = reports;
  }

  has(key: string): boolean {
    return this.#byKey.has(key);
  }

  isDead(key: string): boolean {
    return this.#byKey.get(key)?.isDead() ?? false;
  }

  noteRejection(key: string): void {
    const known = this.#byKey.get(key);
    const isRemembered = known && known.sinceRejection() <= FORGET_AFTER_MS;
    const isDead = isRemembered ? known.isDead : this.#reports.countdown(REPORTS_TO_PROVE_DEAD);
    this.#byKey.set(key, { isDead, sinceRejection: startStopwatch() });
  }

  declareDead(key: string): void {
    this.#byKey.set(key, { isDead: () => true, sinceRejection: startStopwatch() });
  }

  acquit(key: string): void {
    this.#byKey.delete(key);
  }
}
