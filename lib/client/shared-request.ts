import { sleep, untilAborted } from "../aws/deadline";
import { unavailable } from "../aws/failures";
import { type Stopwatch, startStopwatch } from "../aws/stopwatch";
import { outlookOf } from "../invoke/retry";
import type { Token } from "./token";

type RequestToken = (rejectedKeyId: string | undefined, signal: AbortSignal) => Promise<Token>;

interface Flight {
  readonly token: Promise<Token>;
  readonly controller: AbortController;
  /** It has outlived its time limit, as it was frozen with the container. */
  readonly isOverdue: () => boolean;
  callers: number;
}

/**
 * The one request to a deployment that is in flight, be it for a first token, a renewal or a report.
 * It is a single attempt. Each caller retries on its own, and so has its own whole deadline.
 */
export class SharedRequest {
  /** How often the deployment has shown that it is up, with a token or a refusal. */
  answers = 0;
  /** How many reports of a rejected key have run their course. */
  reports = 0;
  sinceReport: Stopwatch = () => Infinity;

  readonly #requestToken: RequestToken;
  readonly #limitMs: number;
  #flight: Flight | undefined;
  #hasLostAReport = false;

  constructor(requestToken: RequestToken, limitMs: number) {
    this.#requestToken = requestToken;
    this.#limitMs = limitMs;
  }

  get isIdle(): boolean {
    return this.#flight === undefined;
  }

  /** Waits for the request in flight. If there is none, starts one after the pause. */
  async join(pauseMs: number, signal: AbortSignal, rejectedKeyId?: string): Promise<Token> {
    signal.throwIfAborted();
    if (this.#flight?.isOverdue()) this.#end(this.#flight);
    // The function has made the read for a report that no one waited out. A plain request gets its
    // result at once, where another report would start another read, too slow for these callers.
    this.#flight ??= this.#hasLostAReport ? this.#start(0) : this.#start(pauseMs, rejectedKeyId);
    const flight = this.#flight;
    flight.callers++;
    try {
      return await untilAborted(flight.token, signal);
    } finally {
      // Nothing outlives its last caller.
      if (--flight.callers === 0) this.#end(flight);
    }
  }

  #start(pauseMs: number, rejectedKeyId?: string): Flight {
    const controller = new AbortController();
    const age = startStopwatch();
    const flight: Flight = {
      token: this.#request(pauseMs, rejectedKeyId, controller.signal).finally(() =>
        this.#end(flight),
      ),
      controller,
      isOverdue: () => age() > pauseMs + this.#limitMs,
      callers: 0,
    };
    return flight;
  }

  #end(flight: Flight): void {
    if (this.#flight !== flight) return;
    this.#flight = undefined;
    flight.controller.abort(unavailable("The request for a token was cut short. Try again."));
  }

  async #request(pauseMs: number, keyId: string | undefined, signal: AbortSignal): Promise<Token> {
    if (pauseMs > 0) await sleep(pauseMs, signal);
    // A report counts as lost until it has run its course.
    this.#hasLostAReport = keyId !== undefined;
    try {
      const token = await this.#requestToken(keyId, signal);
      this.answers++;
      return token;
    } catch (error) {
      if (!outlookOf(error).isOutage) this.answers++;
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
