import type { AccessKey } from "./contract/access-key";
import { FunctionError } from "./contract/errors";
import type { Settings } from "./contract/settings";

interface KeyVersion {
  readonly key: AccessKey;
  readonly versionId: string;
  readonly createdAt?: number;
}

export interface KeyFailure {
  readonly error: FunctionError;
  /** Someone meant to stop the key, so the last good one may not stand in. */
  readonly revoked: boolean;
}

/** Reads the current key, and answers within the deadline. */
export type KeySource = (deadlineMs: number) => Promise<KeyVersion | KeyFailure>;

export interface CachedKey extends KeyVersion {
  /** Why the last read failed, while the last good key stands in. */
  readonly staleBecause?: string;
}

const DEADLINE_WITH_FALLBACK_MS = 1000;
const DEADLINE_WITHOUT_FALLBACK_MS = 4000;
const MIN_READ_INTERVAL_MS = 1000;
const MAX_BACKOFF_MS = 30_000;
/** Containers that start together should not go on reading together. */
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
  #answer: CachedKey | FunctionError | undefined;
  #usableUntil = 0;
  #nextReadAt = 0;
  #nextForcedReadAt = 0;
  #lastRequestAt = 0;
  #failures = 0;
  #reading: Promise<CachedKey | FunctionError> | undefined;

  constructor(source: KeySource, clock: () => number, settings: Settings) {
    this.#source = source;
    this.#clock = clock;
    this.#settings = settings;
  }

  async get(rejectedKeyId?: string): Promise<CachedKey> {
    const now = this.#clock();
    if (now < this.#lastRequestAt) {
      this.#usableUntil -= this.#lastRequestAt - now;
      this.#nextReadAt = this.#nextForcedReadAt = 0;
    }
    this.#lastRequestAt = now;

    const rejected =
      rejectedKeyId !== undefined && rejectedKeyId === this.#usableKey(now)?.key.keyId;
    if (rejected && now >= this.#nextForcedReadAt) {
      this.#nextForcedReadAt = now + MIN_READ_INTERVAL_MS;
      this.#nextReadAt = 0;
    }

    let answer = this.#answer;
    if (!answer || now >= this.#nextReadAt) {
      this.#reading ??= this.#read(now).finally(() => {
        this.#reading = undefined;
      });
      answer = await this.#reading;
    }
    if (answer instanceof FunctionError) throw answer;
    return answer;
  }

  #usableKey(now: number): CachedKey | undefined {
    return this.#answer instanceof FunctionError || now >= this.#usableUntil
      ? undefined
      : this.#answer;
  }

  async #read(startedAt: number): Promise<CachedKey | FunctionError> {
    const result = await this.#source(
      this.#usableKey(startedAt) ? DEADLINE_WITH_FALLBACK_MS : DEADLINE_WITHOUT_FALLBACK_MS,
    );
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
      this.#nextReadAt = now + MIN_READ_INTERVAL_MS;
    }
    return this.#answer;
  }
}
