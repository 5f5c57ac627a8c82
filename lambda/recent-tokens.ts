import { signToken, type TokenResponse } from "./contract/token";
import type { CachedKey } from "./key-cache";
import { describeToken } from "./log";

interface Issued {
  readonly response: TokenResponse;
  /** The part of its log line that is the same for every caller. */
  readonly description: string;
}

/** The same key, second and ttl always give the same token, so each is signed only once. */
export class RecentTokens {
  readonly #functionName: string;
  readonly #userAgent: string | undefined;
  #recent: { key: CachedKey; second: number; byTtl: Map<number, Issued> } | undefined;

  constructor(functionName: string, userAgent: string | undefined) {
    this.#functionName = functionName;
    this.#userAgent = userAgent;
  }

  async issue(key: CachedKey, ttlSeconds: number, now: number): Promise<Issued> {
    const byTtl = this.#tokensOf(key, Math.floor(now / 1000));
    const known = byTtl.get(ttlSeconds);
    if (known) return known;

    const signed = await signToken(key.key, now, ttlSeconds, this.#userAgent);
    const response = { ...signed, keyVersion: key.versionId };
    const issued = { response, description: describeToken(this.#functionName, now, response, key) };
    byTtl.set(ttlSeconds, issued);
    return issued;
  }

  #tokensOf(key: CachedKey, second: number): Map<number, Issued> {
    if (this.#recent?.key !== key || this.#recent.second !== second) {
      this.#recent = { key, second, byTtl: new Map() };
    }
    return this.#recent.byTtl;
  }
}
