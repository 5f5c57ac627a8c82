import { type Command, Option } from "commander";
import { deploymentName } from "../../lambda/contract/names";
import { PRIVATE_URL, privateUrl } from "../aws/private-url";
import { DEFAULT_CHECK_URL } from "../check/try-token";
import { Failure } from "../failure/failure";
import type { AwsFlags } from "./aws/aws";
import type { Pin } from "./aws/pin";
import { UsageError } from "./usage-error";

export interface FunctionTarget {
  readonly functionName: string;
  /** The account that cdk.json pins it to. */
  readonly account?: string;
}

export type KeyTarget = FunctionTarget | { readonly secretId: string };

interface CheckFlags {
  readonly checkUrl?: URL;
  readonly skipCheck?: boolean;
}

/** Each command has only those that it declares, and with `--env` what cdk.json pins. */
export interface Flags extends AwsFlags, CheckFlags, Pin {
  readonly env?: string;
  readonly function?: string;
  readonly secretId?: string;
  readonly url?: URL;
  readonly key?: string;
  readonly ttl?: number;
  readonly host?: string;
  readonly port?: number;
  readonly headers?: boolean;
  readonly force?: boolean;
  readonly json?: boolean;
}

/** Adds the ways to name what a command works on, of which only one may be used. */
export function addTargetFlags(command: Command, ...others: Option[]): void {
  const options = [
    new Option("--env <name>", "the function doordash-jwt-<name>, where cdk.json pins it"),
    new Option("--function <name>", "the token function's name or ARN"),
    ...others,
  ];
  for (const option of options) {
    command.addOption(
      option.conflicts(
        options.filter((other) => other !== option).map((other) => other.attributeName()),
      ),
    );
  }
  command
    .option("--profile <name>", "the AWS profile")
    .option("--region <region>", "the AWS region");
}

export function addKeyTargetFlags(command: Command): void {
  addTargetFlags(
    command,
    new Option("--secret-id <id>", "the secret's name or ARN, in place of a function"),
  );
}

export function addCheckFlags(command: Command): void {
  command
    .addOption(
      urlOption(
        "--check-url",
        `the GET that tries the key (default: the deployment's checkUrl, else ${DEFAULT_CHECK_URL})`,
      ),
    )
    .addOption(
      new Option("--skip-check", "do not try the key with DoorDash").conflicts("checkUrl"),
    );
}

export function keyOption(purpose: string): Option {
  return new Option("--key <file>", `${purpose}; - is standard input`);
}

export function urlOption(flag: string, description: string): Option {
  return new Option(`${flag} <url>`, description).argParser((text) => {
    const url = privateUrl(text);
    if (!url) throw new UsageError(`${flag} must be ${PRIVATE_URL}.`);
    return url;
  });
}

export function wholeNumber(flag: string, min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new UsageError(`${flag} must be a whole number from ${min} to ${max}.`);
  };
}

/** An unset shell variable must not make a flag vanish, and the command act on something else. */
export function refuseEmptyFlags(command: Command): void {
  const empty = command.options.find(
    (option) => command.getOptionValue(option.attributeName()) === "",
  );
  if (empty) throw new UsageError(`${empty.long} is empty. Give it a value.`);
}

/** It is not repeated, as it may be a key. */
export function refuseStrayArguments(command: Command): void {
  if (command.args.length === 0 || command.registeredArguments.length > 0) return;
  const hints = { "--env": "an environment is --env NAME", "--key": "a key's file is --key FILE" };
  const apt = Object.entries(hints).filter(([flag]) =>
    command.options.some(({ long }) => long === flag),
  );
  throw new UsageError(
    `${command.name()} takes only flags: ${apt.map(([, hint]) => hint).join(", and ")}.`,
  );
}

export function functionTargetOf({
  env,
  account,
  function: functionName,
}: Flags): FunctionTarget | undefined {
  if (env) return { functionName: deploymentName(env), account };
  return functionName ? { functionName } : undefined;
}

export function keyTargetOf(flags: Flags): KeyTarget {
  const target = functionTargetOf(flags);
  if (target) return target;
  if (flags.secretId) return { secretId: flags.secretId };
  throw new UsageError("Name the deployment with --env, --function or --secret-id.");
}

export function checkUrlOf(
  flags: CheckFlags,
  deployment?: { readonly checkUrl?: string },
): URL | undefined {
  if (flags.skipCheck) return undefined;
  const url = flags.checkUrl ?? privateUrl(deployment?.checkUrl ?? DEFAULT_CHECK_URL);
  if (url) return url;
  throw new Failure(
    `The deployment's checkUrl must be ${PRIVATE_URL}. Mend it, or give --check-url.`,
  );
}
