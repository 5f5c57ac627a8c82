import { FunctionError, HTTP_STATUS } from "./contract/errors";
import { checkSize, parseRequest, type TokenRequest } from "./contract/request";
import type { Settings } from "./contract/settings";
import { signToken, type TokenResponse } from "./contract/token";
import { callerOf, isUrlEvent, payloadOf, type UrlResponse, urlResponse } from "./function-url";
import { type CachedKey, KeyCache, type KeySource } from "./key-cache";
import { type Call, describeError, describeToken, logLine } from "./log";

export type { UrlResponse };

interface HandlerOptions {
  readonly keySource: KeySource;
  /** Wall-clock time in milliseconds. */
  readonly clock: () => number;
  readonly settings: Settings;
  readonly functionName: string;
  readonly log: (line: string) => void;
}

export interface Handler {
  (
    event: unknown,
    context?: { readonly awsRequestId?: string },
  ): Promise<TokenResponse | UrlResponse>;
  /** Does the slow part of a first request ahead of it. It never fails, logs or counts. */
  prepare(): Promise<void>;
}

interface Issued {
  readonly response: TokenResponse;
  readonly description: string;
}

export function createHandler(options: HandlerOptions): Handler {
  const { keySource, clock, settings, functionName, log } = options;
  const cache = new KeyCache(keySource, clock, settings);

  // One key, second and ttl always give the same token, so it is signed once.
  let recent: { key: CachedKey; second: number; byTtl: Map<number, Issued> } | undefined;

  function issue(key: CachedKey, ttlSeconds: number): Issued | Promise<Issued> {
    const now = clock();
    const second = Math.floor(now / 1000);
    if (recent?.key !== key || recent.second !== second) recent = { key, second, byTtl: new Map() };
    const { byTtl } = recent;
    return (
      byTtl.get(ttlSeconds) ??
      signToken(key.key, now, ttlSeconds, settings.userAgent).then((signed) => {
        const response = { ...signed, keyVersion: key.versionId };
        const issued = { response, description: describeToken(functionName, now, response, key) };
        byTtl.set(ttlSeconds, issued);
        return issued;
      })
    );
  }

  async function prepare(): Promise<void> {
    try {
      const key = await cache.prefetch();
      if (key) await issue(key, settings.defaultTtlSeconds);
    } catch {
      // The first request meets the same trouble, and reports it.
    }
  }

  async function handle(...[event, context]: Parameters<Handler>): ReturnType<Handler> {
    const viaUrl = isUrlEvent(event);
    const call: Call = {
      via: viaUrl ? "url" : "invoke",
      requestId: context?.awsRequestId,
      caller: viaUrl ? callerOf(event) : undefined,
    };
    let request: TokenRequest | undefined;
    try {
      if (!viaUrl) checkSize(JSON.stringify(event ?? null));
      request = parseRequest(viaUrl ? payloadOf(event) : event, settings.maxTtlSeconds);
      const { ttlSeconds = settings.defaultTtlSeconds, rejectedKeyId } = request;
      const key = await cache.get(rejectedKeyId !== undefined);
      const { response, description } = await issue(key, ttlSeconds);
      const reported =
        rejectedKeyId && describeToken(functionName, clock(), response, key, rejectedKeyId);
      log(logLine(reported || description, call));
      return viaUrl ? urlResponse(200, response) : response;
    } catch (error) {
      log(logLine(describeError(functionName, clock(), error, request?.rejectedKeyId), call));
      if (!viaUrl || !(error instanceof FunctionError)) throw error;
      return urlResponse(HTTP_STATUS[error.code], { code: error.code, message: error.message });
    }
  }

  return Object.assign(handle, { prepare });
}
