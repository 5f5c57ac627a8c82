// The flags that several commands have.
import { Option, type Command as Parser } from "commander";
import { DEFAULT_CHECK_URL } from "../doordash/try-token";
import { Failure, UsageError } from "../errors/failure";
import { parseTokenSafeUrl, TOKEN_SAFE_URL } from "../http/token-safe-url";
import type { AwsFlags } from "./aws/aws";

/** The ways to name what a command works on, of which only one may be used. */
export function targetOptions(...others: Option[]): Option[] {
  const targets = [
    new Option("--env <name>", "the function doordash-jwt-<name>, where cdk.json pins it"),
    new Option("--function <name>", "the token function's name or ARN"),
    ...others,
  ];
  const rivalsOf = (option: Option): string[] =>
    targets.filter((other) => other !== option).map((other) => other.attributeName());
  return [
    ...targets.map((option) => option.conflicts(rivalsOf(option))),
    new Option("--profile <name>", "the AWS profile"),
    new Option("--region <region>", "the AWS region"),
  ];
}

export function secretOption(): Option {
  return new Option("--secret-id <id>", "the secret's name or ARN, in place of a function");
}

export function requireTarget({ env, function: name, secretId }: AwsFlags): void {
  if (!env && !name && !secretId) {
    throw new UsageError("Name the deployment with --env, --function or --secret-id.");
  }
}

export interface CheckFlags {
  readonly checkUrl?: URL;
  readonly skipCheck?: boolean;
}

export function doorDashCheckOptions(): Option[] {
  const byDefault = `the deployment's checkUrl, else ${DEFAULT_CHECK_URL}`;
  return [
    urlOption("--check-url", `the GET that tries the key (default: ${byDefault})`),
    new Option("--skip-check", "do not try the key with DoorDash").conflicts("checkUrl"),
  ];
}

export function checkUrlOf(flags: CheckFlags, deployed: string | undefined): URL | undefined {
  if (flags.skipCheck) return undefined;
  const url = flags.checkUrl ?? parseTokenSafeUrl(deployed ?? DEFAULT_CHECK_URL);
  if (url) return url;
  throw new Failure(
    `The deployment's checkUrl must be ${TOKEN_SAFE_URL}. Fix it, or give --check-url.`,
  );
}

export function keyOption(purpose: string): Option {
  return new Option("--key <file>", `${purpose}; - is standard input`);
}

export function urlOption(flag: string, description: string): Option {
  return new Option(`${flag} <url>`, description).argParser((text) => {
    const url = parseTokenSafeUrl(text);
    if (!url) throw new UsageError(`${flag} must be ${TOKEN_SAFE_URL}.`);
    return url;
  });
}

export function numberOption(flags: string, description: string, min: number, max: number): Option {
  const option = new Option(flags, description);
  return option.argParser((text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new UsageError(`${option.long} must be a whole number from ${min} to ${max}.`);
  });
}

export function refuseStrayInput(parser: Parser): void {
  // An unset shell variable must not make a flag vanish, and the command act on something else.
  const empty = parser.options.find((option) => parser.opts()[option.attributeName()] === "");
  if (empty) throw new UsageError(`${empty.long} is empty. Give it a value.`);

  // The message does not quote the stray argument, because it may be a key.
  if (parser.args.length === 0 || parser.registeredArguments.length > 0) return;
  const hints = ["an environment is --env NAME", "a key's file is --key FILE"].filter((hint) =>
    parser.options.some(({ long }) => hint.includes(`${long} `)),
  );
  throw new UsageError(`${parser.name()} takes only flags: ${hints.join(", and ")}.`);
}
