import { unavailable } from "../errors/aws-failures";
import { type Attempt, limitOf } from "../invoke/retry";
import { sleep, untilAborted } from "../time/deadline";
import { type Stopwatch, startStopwatch } from "../time/stopwatch";
import { Health } from "./health";
import type { Token } from "./token";
import type { TokenHolder } from "./token-holder";

type RequestToken = (
  rejectedKeyId: string | undefined,
  limitMs: number,
  signal: AbortSignal,
) => Promise<Token>;

interface Flight {
  readonly token: Promise<Token>;
  readonly controller: AbortController;
  readonly isReport: boolean;
  /** It has outlived its time limit, as it was frozen with the container. */
  readonly isOverdue: () => boolean;
  callers: number;
}

/**
 * The one request to a deployment that is in flight, be it for a first token, a renewal or a report.
 * It is a single attempt. Each caller retries on its own, and so has its own whole deadline.
 */
export class SharedRequest {
  readonly health = new Health();
  /** How many reports of a rejected key have run their course. */
  reports = 0;
  sinceReport: Stopwatch = () => Infinity;

  readonly #requestToken: RequestToken;
  readonly #timeoutMs: number;
  readonly #holder: TokenHolder;
  #flight: Flight | undefined;
  #isPausing = false;
  #hasLostAReport = false;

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
    // The function has made the read for a report that no one waited out. A plain request gets its
    // result at once, where another report would start another read, too slow for these callers.
    this.#flight ??= this.#hasLostAReport
      ? this.#start({ ...attempt, pauseMs: 0 })
      : this.#start(attempt, rejectedKeyId);
    const flight = this.#flight;
    flight.callers++;
    try {
      return await untilAborted(flight.token, signal);
    } finally {
      flight.callers--;
      if (flight.callers === 0 && !this.#isWorthHearingOut(flight)) this.#end(flight);
    }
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
    // A pause that follows an answer is no wait for the deployment.
    if (this.health.hasFailed) this.health.startWaiting();
    this.#isPausing = pauseMs > 0;
    if (pauseMs > 0) await sleep(pauseMs, signal);
    this.#isPausing = false;
    this.health.startWaiting();

    // A report counts as lost until it has run its course.
    this.#hasLostAReport = keyId !== undefined;
    try {
      const token = await this.#requestToken(keyId, limitMs, signal);
      this.health.noteAnswer();
      this.#holder.receive(token);
      return token;
    } catch (error) {
      if (!signal.aborted) this.health.noteFailure(error);
      throw error;
    } finally {
      if (keyId) this.sinceReport = startStopwatch();
      if (keyId && !signal.aborted) {
        this.#hasLostAReport = false;
        this.reports++;
      }
    }
  }
}
