import type { AccessKey } from "./contract/access-key";
import { FunctionError } from "./contract/errors";
import { MIN_READ_INTERVAL_MS, type Settings } from "./contract/settings";

export interface KeyVersion {
  readonly key: AccessKey;
  readonly versionId: string;
  readonly createdAt?: number;
}

export interface KeyFailure {
  readonly error: FunctionError;
  /** Someone has stopped the key on purpose, so the cached key may not be used in its place. */
  readonly revoked: boolean;
}

/** Reads the current key, and answers within the deadline. */
export type KeySource = (deadlineMs: number) => Promise<KeyVersion | KeyFailure>;

export interface CachedKey extends KeyVersion {
  /** Why the last read failed, while the last good key stands in. */
  readonly staleBecause?: string;
}

/** For a read while a usable key is cached. The request can be answered without that read. */
const SHORT_DEADLINE_MS = 1000;
const LONG_DEADLINE_MS = 4000;
const MAX_BACKOFF_MS = 30_000;
/** Spreads the reads of containers that started at the same moment. */
const JITTER = 0.1;

/**
 * One container's copy of the key. The container freezes between requests, so nothing here runs in
 * the background, and every age is measured on the wall clock.
 */
export class KeyCache {
  readonly #source: KeySource;
  readonly #clock: () => number;
  readonly #settings: Settings;

  /** What requests get until the next read. */
  #answer: CachedKey | FunctionError = new FunctionError("KeyUnavailable", "Not read yet.");
  #usableUntil = 0;
  #nextReadAt = 0;
  #nextForcedReadAt = 0;
  #lastRequestAt = 0;
  #failures = 0;
  #reading: Promise<void> | undefined;

  constructor(source: KeySource, clock: () => number, settings: Settings) {
    this.#source = source;
    this.#clock = clock;
    this.#settings = settings;
  }

  /** Reads ahead of the first request. A failure is not kept, so that request tries again. */
  async prefetch(): Promise<CachedKey | undefined> {
    const startedAt = this.#clock();
    const result = await this.#source(SHORT_DEADLINE_MS);
    if ("error" in result) return undefined;
    this.#lastRequestAt = startedAt;
    this.#keep(result, startedAt);
    return result;
  }

  /**
   * @param rejected the caller reports that DoorDash refused a key. Whichever key that was, the
   * cached one may have been deleted too, so the secret is read again.
   */
  async get(rejected: boolean): Promise<CachedKey> {
    const now = this.#clock();
    if (now < this.#lastRequestAt) {
      this.#usableUntil -= this.#lastRequestAt - now;
      this.#nextReadAt = this.#nextForcedReadAt = 0;
    }
    this.#lastRequestAt = now;

    // A read that is under way may make another one unnecessary, so wait for it first.
    while (this.#reading) await this.#reading;
    if (rejected && now >= this.#nextForcedReadAt) {
      this.#nextForcedReadAt = this.#clock() + MIN_READ_INTERVAL_MS;
      await this.#read(LONG_DEADLINE_MS);
    } else if (now >= this.#nextReadAt) {
      await this.#read(this.#usableKey(now) ? SHORT_DEADLINE_MS : LONG_DEADLINE_MS);
    }
    if (this.#answer instanceof FunctionError) throw this.#answer;
    return this.#answer;
  }

  #usableKey(now: number): CachedKey | undefined {
    return this.#answer instanceof FunctionError || now >= this.#usableUntil
      ? undefined
      : this.#answer;
  }

  #read(deadlineMs: number): Promise<void> {
    const startedAt = this.#clock();
    this.#reading = this.#source(deadlineMs)
      .then((result) => this.#keep(result, startedAt))
      .finally(() => {
        this.#reading = undefined;
      });
    return this.#reading;
  }

  #keep(result: KeyVersion | KeyFailure, startedAt: number): void {
    const now = this.#clock();
    const fallback = this.#usableKey(now);

    if (!("error" in result)) {
      const { keyCacheTtlSeconds, maxKeyStalenessSeconds } = this.#settings;
      this.#answer = result;
      this.#failures = 0;
      this.#usableUntil = startedAt + maxKeyStalenessSeconds * 1000;
      this.#nextReadAt = startedAt + keyCacheTtlSeconds * 1000 * (1 - JITTER * Math.random());
    } else if (fallback && !result.revoked) {
      const backoff = Math.min(MIN_READ_INTERVAL_MS * 2 ** ++this.#failures, MAX_BACKOFF_MS);
      this.#answer = { ...fallback, staleBecause: result.error.message };
      this.#nextReadAt = Math.min(now + backoff, this.#usableUntil);
    } else {
      this.#answer = result.error;
      this.#nextReadAt = this.#nextForcedReadAt = now + MIN_READ_INTERVAL_MS;
    }
  }
}
