import { FunctionError, HTTP_STATUS } from "./contract/errors";
import { checkSize, parseRequest, type TokenRequest } from "./contract/request";
import type { Settings } from "./contract/settings";
import type { TokenResponse } from "./contract/token";
import { callerOf, isUrlEvent, payloadOf, type UrlResponse, urlResponse } from "./function-url";
import { KeyCache, type KeySource } from "./key-cache";
import { type Call, describeError, describeToken, logLine } from "./log";
import { RecentTokens } from "./recent-tokens";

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

export function createHandler(options: HandlerOptions): Handler {
  const { keySource, clock, settings, functionName, log } = options;
  const cache = new KeyCache(keySource, clock, settings);
  const tokens = new RecentTokens(functionName, settings.userAgent);

  async function prepare(): Promise<void> {
    try {
      const key = await cache.prefetch();
      if (key) await tokens.issue(key, settings.defaultTtlSeconds, clock());
    } catch {
      // The first request meets the same trouble, and reports it.
    }
  }

  async function issueAndLog(request: TokenRequest, call: Call): Promise<TokenResponse> {
    const { ttlSeconds = settings.defaultTtlSeconds, rejectedKeyId } = request;
    const key = await cache.get(rejectedKeyId !== undefined);
    const { response, description } = await tokens.issue(key, ttlSeconds, clock());
    const logged = rejectedKeyId
      ? describeToken(functionName, clock(), response, key, rejectedKeyId)
      : description;
    log(logLine(logged, call));
    return response;
  }

  async function handle(...[event, context]: Parameters<Handler>): ReturnType<Handler> {
    const call = callOf(event, context?.awsRequestId);
    let request: TokenRequest | undefined;
    try {
      request = requestIn(event, settings.maxTtlSeconds);
      const response = await issueAndLog(request, call);
      return call.via === "url" ? urlResponse(200, response) : response;
    } catch (error) {
      log(logLine(describeError(functionName, clock(), error, request?.rejectedKeyId), call));
      if (call.via === "url" && error instanceof FunctionError) return refusalOnTheUrl(error);
      throw error;
    }
  }

  return Object.assign(handle, { prepare });
}

function callOf(event: unknown, requestId: string | undefined): Call {
  if (isUrlEvent(event)) return { via: "url", requestId, caller: callerOf(event) };
  return { via: "invoke", requestId, caller: undefined };
}

function requestIn(event: unknown, maxTtlSeconds: number): TokenRequest {
  if (isUrlEvent(event)) return parseRequest(payloadOf(event), maxTtlSeconds);
  checkSize(JSON.stringify(event ?? null));
  return parseRequest(event, maxTtlSeconds);
}

function refusalOnTheUrl({ code, message }: FunctionError): UrlResponse {
  return urlResponse(HTTP_STATUS[code], { code, message });
}
