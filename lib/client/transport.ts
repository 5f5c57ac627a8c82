import type { TokenRequest } from "../../lambda/contract/request";
import type { TokenResponse } from "../../lambda/contract/token";
import { unavailable } from "../aws/failures";

/** One way to reach the function. */
export interface Transport {
  /** What it does, for error messages. */
  readonly action: string;
  /** One attempt, without retries. */
  send(request: TokenRequest, signal: AbortSignal): Promise<TokenResponse>;
}

export function toTokenResponse(answer: Record<string, unknown>): TokenResponse {
  const { token, keyId, expiresIn, headers } = answer;
  if (
    typeof token === "string" &&
    typeof keyId === "string" &&
    typeof expiresIn === "number" &&
    headers
  ) {
    return answer as unknown as TokenResponse;
  }
  throw unavailable(
    "The answer holds no token. Check that the name or URL is a doordash-jwt function's.",
  );
}
