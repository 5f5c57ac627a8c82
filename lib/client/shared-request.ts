import { unavailable } from "../errors/aws-failures";
import { type Attempt, limitOf } from "../invoke/retry";
import { sleep, untilAborted } from "../time/deadline";
import { startStopwatch } from "../time/stopwatch";
import { Health } from "./health";
import { ReportLog } from "./report-log";
import type { Token } from "./token";
import type { TokenHolder } from "./token-holder";

export type RequestToken = (
  rejectedKeyId: string | undefined,
  limitMs: number,
  signal: AbortSignal,
) => Promise<Token>;

/** A request that is under way, or that is in its pause before it is sent. */
interface Flight {
  readonly token: Promise<Token>;
  readonly controller: AbortController;
  readonly isReport: boolean;
  /** The request is past its time limit. That happens when Lambda has frozen the container meanwhile. */
  readonly isOverdue: () => boolean;
  callers: number;
}

/**
 * The one request to a deployment that is in flight, be it for a first token, a renewal or a report.
 * It is a single attempt. Each caller retries on its own, and so has its own whole deadline.
 */
export class SharedRequest {
  readonly health = new Health();
  readonly reports = new ReportLog();

  readonly #requestToken: RequestToken;
  readonly #timeoutMs: number;
  readonly #holder: TokenHolder;
  #flight: Flight | undefined;
  #isPausing = false;
  /**
   * Set when a report is sent, and cleared when it completes. So if it is still set when the next
   * request starts, that report was cut short.
   */
  #isReportUnfinished = false;

  constructor(requestToken: RequestToken, timeoutMs: number, holder: TokenHolder) {
    this.#requestToken = requestToken;
    this.#timeoutMs = timeoutMs;
    this.#holder = holder;
  }

  get isIdle(): boolean {
    return this.#flight === undefined;
  }

  /** Waits for the request in flight. If there is none, starts this attempt. */
  async join(attempt: Attempt, signal: AbortSignal, rejectedKeyId?: string): Promise<Token> {
    signal.throwIfAborted();
    if (this.#flight?.isOverdue()) this.#end(this.#flight);
    this.#flight ??= this.#startNext(attempt, rejectedKeyId);
    const flight = this.#flight;
    flight.callers++;
    try {
      return await untilAborted(flight.token, signal);
    } finally {
      flight.callers--;
      if (flight.callers === 0 && !this.#isWorthHearingOut(flight)) this.#end(flight);
    }
  }

  /**
   * After a report that was cut short, sends a plain request in place of the next report. The
   * function has read its secret all the same, so a plain request gets the result at once. Another
   * report would start another read, which these callers would not wait for either.
   */
  #startNext(attempt: Attempt, rejectedKeyId: string | undefined): Flight {
    if (this.#isReportUnfinished) return this.#start({ ...attempt, pauseMs: 0 });
    return this.#start(attempt, rejectedKeyId);
  }

  /** If a request were cut when its callers leave, callers with short signals would never get a token. */
  #isWorthHearingOut({ isReport }: Flight): boolean {
    return !this.#isPausing && !isReport && !this.#holder.hasFresh();
  }

  #start(attempt: Attempt, rejectedKeyId?: string): Flight {
    const { pauseMs } = attempt;
    const limitMs = limitOf(attempt, this.#timeoutMs);
    const controller = new AbortController();
    const age = startStopwatch();
    const token = this.#request(pauseMs, limitMs, rejectedKeyId, controller.signal);
    const flight: Flight = {
      token: token.finally(() => this.#end(flight)),
      controller,
      isReport: rejectedKeyId !== undefined,
      isOverdue: () => age() > pauseMs + limitMs,
      callers: 0,
    };
    return flight;
  }

  #end(flight: Flight): void {
    if (this.#flight !== flight) return;
    this.#flight = undefined;
    this.health.stopWaiting();
    flight.controller.abort(unavailable("The request for a token was cut short. Try again."));
  }

  async #request(
    pauseMs: number,
    limitMs: number,
    keyId: string | undefined,
    signal: AbortSignal,
  ): Promise<Token> {
    // A pause between retries counts as time without an answer. A pause after an answer does not.
    if (this.health.hasFailed) this.health.startWaiting();
    this.#isPausing = pauseMs > 0;
    if (pauseMs > 0) await sleep(pauseMs, signal);
    this.#isPausing = false;
    this.health.startWaiting();

    this.#isReportUnfinished = keyId !== undefined;
    try {
      const token = await this.#requestToken(keyId, limitMs, signal);
      this.health.noteAnswer();
      this.#holder.receive(token);
      return token;
    } catch (error) {
      if (!signal.aborted) this.health.noteFailure(error);
      throw error;
    } finally {
      if (keyId) this.#endReport(signal.aborted);
    }
  }

  #endReport(wasCutShort: boolean): void {
    if (wasCutShort) {
      this.reports.noteCutShort();
    } else {
      this.reports.noteCompleted();
      this.#isReportUnfinished = false;
    }
  }
}
