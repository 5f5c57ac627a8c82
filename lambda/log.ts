import { FunctionError, HTTP_STATUS } from "./contract/errors";
import { DIMENSION, type Metrics, metricDirectives } from "./contract/metrics";
import { type TokenResponse, tokenSha256 } from "./contract/token";
import type { CachedKey } from "./key-cache";

/** What is particular to one request. */
export interface Call {
  readonly via: "invoke" | "url";
  readonly requestId: string | undefined;
  readonly caller: string | undefined;
}

/** The members of a log line that tell of a token. All who get that token share them. */
export function describeToken(
  functionName: string,
  now: number,
  response: TokenResponse,
  { versionId, createdAt, staleBecause }: CachedKey,
): string {
  const metrics: Metrics = { TokensIssued: 1 };
  if (staleBecause) metrics.StaleKeyUses = 1;
  if (createdAt !== undefined) metrics.KeyAge = Math.max(0, Math.floor((now - createdAt) / 1000));
  return members(functionName, now, metrics, {
    outcome: "Issued",
    keyId: response.keyId,
    secretVersion: versionId,
    expiresAt: response.expiresAt,
    tokenSha256: tokenSha256(response.token),
    staleBecause,
  });
}

export function describeError(functionName: string, now: number, error: unknown): string {
  if (!(error instanceof FunctionError)) {
    return members(functionName, now, { TokenFailures: 1 }, { outcome: "InternalError" });
  }
  // A bad request is its caller's trouble, and counts in no metric.
  const metrics = HTTP_STATUS[error.code] >= 500 ? { TokenFailures: 1 } : undefined;
  return members(functionName, now, metrics, { outcome: error.code, message: error.message });
}

/** One JSON object on one line. Both halves come from JSON.stringify, so no text can break out. */
export function logLine(description: string, call: Call): string {
  return `{${description},${JSON.stringify(call).slice(1)}\n`;
}

function members(
  functionName: string,
  now: number,
  metrics: Metrics | undefined,
  fields: object,
): string {
  const _aws = metrics && { Timestamp: now, CloudWatchMetrics: metricDirectives(metrics) };
  return JSON.stringify({ ...fields, [DIMENSION]: functionName, ...metrics, _aws }).slice(1, -1);
}
