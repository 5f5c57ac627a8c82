import { MAX_READ_LAG_MS, MIN_READ_INTERVAL_MS } from "../../lambda/contract/settings";
import { type Stopwatch, startStopwatch } from "../time/stopwatch";
import type { Countdown, ReportLog } from "./report-log";

/** A read of the secret can lag behind a rotation, so this many reports may still get the old key. */
const REPORTS_DURING_THE_LAG = MAX_READ_LAG_MS / MIN_READ_INTERVAL_MS;
/** Two more reports can be unlucky: one may be answered from a read that began in the lag, and one from a read that fails. */
const UNLUCKY_REPORTS = 2;
/** A key is dead if one further report still brings no other key. */
export const REPORTS_TO_PROVE_DEAD = REPORTS_DURING_THE_LAG + UNLUCKY_REPORTS + 1;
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

  has(keyIdentity: string): boolean {
    return this.#byKey.has(keyIdentity);
  }

  isDead(keyIdentity: string): boolean {
    return this.#byKey.get(keyIdentity)?.isDead() ?? false;
  }

  noteRejection(keyIdentity: string): void {
    const known = this.#byKey.get(keyIdentity);
    const isRemembered = known && known.sinceRejection() <= FORGET_AFTER_MS;
    const isDead = isRemembered ? known.isDead : this.#reports.countdown(REPORTS_TO_PROVE_DEAD);
    this.#byKey.set(keyIdentity, { isDead, sinceRejection: startStopwatch() });
  }

  declareDead(keyIdentity: string): void {
    this.#byKey.set(keyIdentity, { isDead: () => true, sinceRejection: startStopwatch() });
  }

  acquit(keyIdentity: string): void {
    this.#byKey.delete(keyIdentity);
  }
}
