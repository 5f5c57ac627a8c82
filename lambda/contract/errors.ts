/** Every code that the function answers with, and its status on the function URL. */
export const HTTP_STATUS = {
  InvalidRequest: 400,
  NotFound: 404,
  MethodNotAllowed: 405,
  RequestTooLarge: 413,
  KeyNotSet: 503,
  KeyInvalid: 503,
  KeyUnavailable: 503,
} as const;

export type FunctionErrorCode = keyof typeof HTTP_STATUS;

/**
 * This error never has a `cause`, because Lambda logs a thrown error whole, and a parser's error
 * quotes its input.
 */
export class FunctionError extends Error {
  readonly code: FunctionErrorCode;

  constructor(code: FunctionErrorCode, message: string) {
    super(message);
    this.code = code;
    // Lambda reports the name to a direct caller as `errorType`.
    this.name = code;
  }
}

interface ForeignError extends Error {
  readonly code?: unknown;
  readonly cause?: { readonly code?: unknown };
  readonly $metadata?: { readonly httpStatusCode?: number };
}

/**
 * The only part of an SDK or network error that is safe to show. The error's message may quote a
 * key or a token.
 */
export function nameOf(error: unknown): string {
  const {
    name = "Error",
    cause,
    code = cause?.code,
    $metadata,
  } = (error ?? {}) as Partial<ForeignError>;
  if (!["Error", "SyntaxError", "TypeError", "Unknown"].includes(name)) return name;
  if (typeof code === "string") return code;
  return $metadata?.httpStatusCode ? `an unreadable HTTP ${$metadata.httpStatusCode}` : name;
}

/**
 * When the trouble is in KMS, Secrets Manager quotes KMS's status in its own message. One of AWS's two
 * wordings gives KMS's error code too.
 */
export function relayedFromKms(message: string): { status?: string; code?: string } {
  const [, status, code] = /Status Code: (\d+)(?:; Error Code: (\w+))?/.exec(message) ?? [];
  return { status, code };
}

/** Whether AWS, or KMS behind it, was throttling or failing, so that trying again may help. */
export function isThrottleOr5xx(error: unknown): boolean {
  const { name, message = "", $metadata } = error as Partial<ForeignError>;
  const relayed = relayedFromKms(message);
  const status = Number(relayed.status ?? $metadata?.httpStatusCode);
  return (
    status === 429 ||
    status >= 500 ||
    // KMS throttles with a 400, so without its code only the prose tells.
    /Rate exceeded|exceeded the rate/.test(message) ||
    /Throttl|LimitExceeded|Internal|Timeout|Unavailable/.test(`${name} ${relayed.code}`)
  );
}

/** Makes foreign text fit for a message, which may reach a log or a terminal. */
export function printable(text: string): string {
  return text.replace(/[^ -~]/g, "?");
}
