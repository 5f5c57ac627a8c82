import { DEFAULT_SETTINGS } from "../../../lambda/contract/settings";
import { signToken, type TokenResponse } from "../../../lambda/contract/token";
import { fetchToken } from "../../client/fetch-token";
import { keyVariables, obtainKey } from "../key-input";
import type { Result, Terminal } from "../terminal";
import { UsageError } from "../usage-error";

interface TokenFlags {
  readonly functionName?: string;
  readonly url?: URL;
  readonly key?: string;
  readonly ttl?: number;
  readonly headers?: boolean;
}

export async function tokenCommand(flags: TokenFlags, terminal: Terminal): Promise<Result> {
  const { functionName, url, ttl } = flags;
  const response = await (functionName || url
    ? fetchToken({ functionName, url, ttlSeconds: ttl })
    : signHere(flags, terminal));
  const headers = Object.entries(response.headers).map(([name, value]) => `${name}: ${value}`);
  return { text: flags.headers ? headers.join("\n") : response.token, json: response };
}

async function signHere({ key, ttl }: TokenFlags, terminal: Terminal): Promise<TokenResponse> {
  if (key === undefined && !keyVariables(terminal) && !terminal.stdin.isTTY) {
    throw new UsageError(
      "Name a deployment with --env, --function or --url, or an access key with --key.",
    );
  }
  const accessKey = await obtainKey(key, terminal);
  return signToken(accessKey, terminal.clock(), ttl ?? DEFAULT_SETTINGS.defaultTtlSeconds);
}
