import { Option } from "commander";
import type { AccessKey } from "../../../lambda/contract/access-key";
import { DEFAULT_SETTINGS, MAX_LIFETIME_SECONDS } from "../../../lambda/contract/settings";
import { type SignedToken, signToken } from "../../../lambda/contract/token";
import { UsageError } from "../../errors/failure";
import { Denied } from "../../errors/token-error";
import { isLocal } from "../../http/token-safe-url";
import { type Aws, type AwsFlags, awsOf, getToken } from "../aws/aws";
import { pinnedName } from "../aws/pin";
import type { Command } from "../command";
import { keyOption, numberOption, targetOptions, urlOption } from "../flags";
import { keyInVariables, readKey } from "../terminal/key-input";
import type { Terminal } from "../terminal/terminal";

type Flags = AwsFlags & { url?: URL; key?: string; ttl?: number; headers?: boolean };

export const token: Command<Flags> = {
  usage: "token",
  description: "print a token from a deployment, or sign one here",
  help: ["--env sandbox"],
  options: () => [
    numberOption("--ttl <seconds>", "how long the token lasts", 1, MAX_LIFETIME_SECONDS),
    new Option("--headers", "print header lines, for curl -H @-"),
    ...targetOptions(
      urlOption("--url", "the function URL, or the address of doordash-jwt dev"),
      keyOption("sign here with this access key"),
    ),
  ],

  async run(flags, terminal) {
    const response = await obtainToken(flags, terminal);
    const headers = Object.entries(response.headers).map(([name, value]) => `${name}: ${value}`);
    return { text: flags.headers ? headers.join("\n") : response.token, json: response };
  },
};

async function obtainToken(flags: Flags, terminal: Terminal): Promise<SignedToken> {
  const { url, ttl: ttlSeconds } = flags;
  const aws = await awsOf(flags, terminal);
  if (url) return getToken(url, { ttlSeconds }, isLocal(url) ? undefined : aws);
  if (aws.functionName)
    return getToken(await checkedName(aws.functionName, aws), { ttlSeconds }, aws);

  const key = await keyToSignWith(flags.key, terminal);
  return signToken(key, terminal.clock(), ttlSeconds ?? DEFAULT_SETTINGS.defaultTtlSeconds);
}

async function keyToSignWith(file: string | undefined, terminal: Terminal): Promise<AccessKey> {
  const inShell = file === undefined ? keyInVariables(terminal) : undefined;
  if (inShell) return inShell;
  if (file !== undefined || terminal.stdin.isTTY) return (await readKey(file, terminal)).key;
  throw new UsageError(
    "Name a deployment with --env, --function or --url, or an access key with --key.",
  );
}

/**
 * Gives a function name that can lead only to the pinned account, even for a role that may not look
 * the function up.
 */
async function checkedName(functionName: string, { account, lookups }: Aws): Promise<string> {
  try {
    if (account) await (await lookups()).function();
    return functionName;
  } catch (error) {
    if (error instanceof Denied) return pinnedName(functionName, account);
    throw error;
  }
}
