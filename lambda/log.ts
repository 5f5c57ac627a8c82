import { FunctionError, HTTP_STATUS, nameOf } from "./contract/errors";
import { type Metrics, metricMembers } from "./contract/metrics";
import { type TokenResponse, tokenSha256 } from "./contract/token";
import type { CachedKey } from "./key-cache";

/** The members of a log line that differ for each request. */
export interface Call {
  readonly via: "invoke" | "url";
  readonly requestId: string | undefined;
  readonly caller: string | undefined;
}

/**
 * Gives the token's part of a log line, as JSON members. That part says nothing of the caller, so all
 * requests that get the same token, and report no rejected key, can use one copy.
 */
export function describeToken(
  functionName: string,
  now: number,
  response: TokenResponse,
  { versionId, createdAt, staleBecause }: CachedKey,
  rejectedKeyId?: string,
): string {
  const metrics: Metrics = { TokensIssued: 1 };
  if (staleBecause) {
    metrics.StaleKeyUses = 1;
  } else if (rejectedKeyId === response.keyId) {
    metrics.KeyRejections = 1;
  }
  if (createdAt !== undefined) metrics.KeyAge = Math.max(0, Math.floor((now - createdAt) / 1000));
  return members(functionName, now, metrics, {
    outcome: "Issued",
    keyId: response.keyId,
    secretVersion: versionId,
    expiresAt: response.expiresAt,
    tokenSha256: tokenSha256(response.token),
    staleBecause,
    rejectedKeyId,
  });
}

export function describeError(
  functionName: string,
  now: number,
  error: unknown,
  rejectedKeyId?: string,
): string {
  if (!(error instanceof FunctionError)) {
    const fields = { outcome: "InternalError", message: nameOf(error) };
    return members(functionName, now, { TokenFailures: 1 }, fields);
  }
  // A bad request is its caller's trouble, and counts in no metric.
  const metrics = HTTP_STATUS[error.code] >= 500 ? { TokenFailures: 1 } : undefined;
  return members(functionName, now, metrics, {
    outcome: error.code,
    message: error.message,
    rejectedKeyId,
  });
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
  return JSON.stringify({ ...fields, ...metricMembers(functionName, now, metrics) }).slice(1, -1);
}
