import { DEFAULT_SETTINGS } from "../../../lambda/contract/settings";
import { signToken, type TokenResponse } from "../../../lambda/contract/token";
import { askFunction } from "../aws/ask-function";
import { type Flags, functionTargetOf } from "../flags";
import { obtainKey } from "../terminal/key-input";
import type { Result, Terminal } from "../terminal/terminal";
import { UsageError } from "../usage-error";

export async function tokenCommand(flags: Flags, terminal: Terminal): Promise<Result> {
  const response = await obtainToken(flags, terminal);
  const headers = Object.entries(response.headers).map(([name, value]) => `${name}: ${value}`);
  return { text: flags.headers ? headers.join("\n") : response.token, json: response };
}

async function obtainToken(flags: Flags, terminal: Terminal): Promise<TokenResponse> {
  const { url, ttl: ttlSeconds } = flags;
  if (url) return askFunction({ url, ttlSeconds }, terminal);

  const target = functionTargetOf(flags);
  if (target) {
    const functionName = target.account
      ? await (await import("../aws/lookups")).nameInPinnedAccount(target, terminal)
      : target.functionName;
    return askFunction({ functionName, ttlSeconds }, terminal);
  }

  const given = await obtainKey(flags.key, terminal);
  if (!given) {
    throw new UsageError(
      "Name a deployment with --env, --function or --url, or an access key with --key.",
    );
  }
  return signToken(given.key, terminal.clock(), ttlSeconds ?? DEFAULT_SETTINGS.defaultTtlSeconds);
}
