import type { TokenResponse } from "../../lambda/contract/token";
import { isDevServer } from "../aws/private-url";
import type { DoorDashAuthOptions } from "../client";
import { fetchToken } from "../client/fetch-token";
import { networkOf } from "./network";
import type { Terminal } from "./terminal";

/** Gets a token as a caller would, through any proxy. */
export function askFunction(
  options: DoorDashAuthOptions,
  { env }: Terminal,
  rejectedKeyId?: string,
): Promise<TokenResponse> {
  const isDev = options.url && isDevServer(new URL(options.url), options.credentials);
  const { send, sdk } = isDev ? {} : networkOf(env);
  return fetchToken({ credentials: sdk?.credentials, ...options }, { rejectedKeyId, send });
}
