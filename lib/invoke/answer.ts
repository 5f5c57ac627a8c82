import { type FunctionErrorCode, HTTP_STATUS, printable } from "../../lambda/contract/errors";
import type { TokenResponse } from "../../lambda/contract/token";
import { clockIsOff, refusalNamed, throttled, unavailable } from "../errors/aws-failures";
import { Broken, Denied, DoorDashTokenError, Waking } from "../errors/token-error";
import { type HttpAnswer, parseAnswer } from "../http/send";

type Body = Record<string, unknown>;

/** What an invoke or the URL answered. */
export interface Answer extends Pick<HttpAnswer, "status" | "headers"> {
  readonly body: Body;
  /** The name of Lambda's own refusal, or "". */
  readonly type: string;
}

/** AWS gives an expired signature the same error name as a wrong one. This is our own name for it. */
export const SIGNATURE_EXPIRED = "SignatureExpired";

export async function receive(response: HttpAnswer): Promise<Answer> {
  const { status, headers } = response;
  const body = parseAnswer(await response.text());
  return { status, headers, body, type: typeOf(headers, body) };
}

/**
 * On the function URL, only the message may tell expired credentials or an expired signature from a
 * missing permission.
 */
function typeOf(headers: Answer["headers"], body: Body): string {
  const prose = proseIn(body);
  if (/Signature expired/.test(prose)) return SIGNATURE_EXPIRED;
  if (/security token .* (?:expired|invalid)/.test(prose)) {
    return "ExpiredToken or InvalidClientTokenId";
  }
  return /(\w+)(?::|$)/.exec(`${headers.get("x-amzn-errortype") ?? body.__type ?? ""}`)?.[1] ?? "";
}

function proseIn(body: Body): string {
  return `${body.message ?? body.Message}`;
}

/** The token in an answer, or the real cause of there being none. */
export function tokenIn(answer: Answer, action: string): TokenResponse {
  const { status, headers, body } = answer;
  // `Invoke` succeeds also when the function throws.
  if (headers.get("x-amz-function-error")) {
    const { errorType = "FunctionError", errorMessage = "no message" } = body;
    throw (
      functionFailure(errorType, errorMessage) ??
      crashed(printable(`${errorType}: ${errorMessage}`))
    );
  }
  if (status >= 200 && status < 300) return toTokenResponse(body);
  throw functionFailure(body.code, body.message) ?? lambdaFailure(answer, action);
}

function toTokenResponse(body: Body): TokenResponse {
  const { token, keyId, keyVersion, expiresIn, headers } = body;
  const hasAToken =
    typeof token === "string" &&
    typeof keyId === "string" &&
    typeof expiresIn === "number" &&
    headers;
  if (hasAToken && typeof keyVersion === "string") return body as unknown as TokenResponse;
  // The name may be another function's, and each invoke of that may have effects of its own.
  throw new Broken(
    "ServiceUnavailable",
    hasAToken
      ? "The token function is too old for this client. Deploy its stack from this release first."
      : "The answer holds no token. Check that the name or URL is a doordash-jwt function's.",
  );
}

/** Gives the function's own error, if the code is one of the function's. */
function functionFailure(code: unknown, message: unknown): DoorDashTokenError | undefined {
  if (typeof code !== "string" || !Object.hasOwn(HTTP_STATUS, code)) return undefined;
  return new DoorDashTokenError(code as FunctionErrorCode, String(message));
}

/** Lambda answers these itself, and the function never sees the request or never finishes it. */
function lambdaFailure({ status, type, body }: Answer, action: string): DoorDashTokenError {
  if (/^(?:CodeArtifactUserPending|ResourceNotReady|ResourceConflict|ENINotReady)/.test(type)) {
    return new Waking(
      "ServiceUnavailable",
      `The token function is waking from Inactive, or being deployed (${type}). Try again in a minute.`,
    );
  }
  if (type.startsWith("KMS")) {
    return new Broken(
      "ServiceUnavailable",
      `KMS will not decrypt the token function's environment (${type}). Check that the KMS key is ` +
        "enabled, and that the function's role may use it; then deploy again.",
    );
  }
  if (type.startsWith("RecursiveInvocation")) {
    return new DoorDashTokenError(
      "InvalidRequest",
      `Lambda stopped this call as part of a recursive loop (${type}). Find what makes the caller invoke itself.`,
    );
  }
  if (status === 403 && body.Message === null) {
    return new DoorDashTokenError(
      "NotFound",
      "That function URL does not exist. Use the stack's FunctionUrl.",
    );
  }
  if (type === SIGNATURE_EXPIRED) return clockIsOff();
  const refusal = refusalNamed(type, action, proseIn(body));
  if (refusal) return refusal;
  if (status === 403) return new Denied(action, proseIn(body));
  if (status === 429) return throttled(action);
  if (status >= 500) {
    return type ? unavailable(`Lambda failed (${type}). Try again.`) : crashed(`HTTP ${status}`);
  }
  if (type) return unavailable(`Lambda refused ${action} (${type}). Check the function's state.`);
  return new DoorDashTokenError(
    "NotFound",
    `The url answered HTTP ${status}, as no doordash-jwt function does. Use the stack's FunctionUrl.`,
  );
}

function crashed(sign: string): DoorDashTokenError {
  return unavailable(
    `The token function crashed or timed out (${sign}). Read its log, and try again.`,
  );
}
