import type { TokenRequest } from "../../../lambda/contract/request";
import type { TokenResponse } from "../../../lambda/contract/token";
import { DEFAULT_TIMEOUT_MS, sleep } from "../../aws/deadline";
import { isDevServer } from "../../aws/private-url";
import type { DoorDashAuthOptions } from "../../client";
import { askerOf } from "../../invoke/ask";
import { withRetries } from "../../invoke/retry";
import type { Terminal } from "../terminal/terminal";
import { networkOf } from "./proxy";

/** Gets a token as a caller would, through any proxy. */
export function askFunction(
  { url, functionName = "", ttlSeconds, ...options }: DoorDashAuthOptions,
  { env }: Terminal,
  rejectedKeyId?: TokenRequest["rejectedKeyId"],
): Promise<TokenResponse> {
  const isDev = url && isDevServer(new URL(url), options.credentials);
  const { send, sdk } = isDev ? {} : networkOf(env);
  const route = {
    target: url ? new URL(url) : functionName,
    credentials: sdk?.credentials,
    send,
    ...options,
  };
  const ask = askerOf(route, DEFAULT_TIMEOUT_MS / 2);
  return withRetries(DEFAULT_TIMEOUT_MS, async (pauseMs, signal) => {
    await sleep(pauseMs, signal);
    return ask({ ttlSeconds, rejectedKeyId }, signal);
  });
}
