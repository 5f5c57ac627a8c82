// The commands act as the identity that `cdk deploy` uses. The SDK's own order is another one.
import { printable } from "../../../lambda/contract/errors";
import { type AwsCredentials, exportedKeys } from "../../aws/credentials";
import { Failure } from "../../errors/failure";
import { RefusedCredentials } from "../../errors/token-error";
import type { Environment } from "../terminal/terminal";
import { describeProfile, type Profile, type Profiles } from "./profiles";

/** With neither keys nor a profile, the SDK's chain decides. */
export interface Identity {
  /** Present if the exported keys are the credentials. A profile then gives only its settings. */
  readonly keys?: AwsCredentials;
  readonly profile?: Profile;
  /** What the operator may have meant instead, to be said once the credentials are found. */
  readonly notices: readonly string[];
}

export function chooseIdentity(
  inFlag: string | undefined,
  inCdkJson: string | undefined,
  profiles: Profiles,
  env: Environment,
): Identity {
  if (inFlag) {
    requireProfile(inFlag, profiles);
    return overTheShell({ name: inFlag, namedBy: "--profile" }, env);
  }
  if (!inCdkJson) return fromTheShell(env);
  if (profiles[inCdkJson]) {
    return overTheShell({ name: inCdkJson, namedBy: "cdk.json" }, env);
  }

  // A pipeline has the project's cdk.json, and credentials of its own.
  const identity = fromTheShell(env);
  const notice = `cdk.json names the AWS profile ${printable(inCdkJson)}, which this machine does not have. Going on without it.`;
  return { ...identity, notices: [notice, ...identity.notices] };
}

function overTheShell(profile: Profile, env: Environment): Identity {
  const using = `Using ${describeProfile(profile)}`;
  if (exportedKeys(env)) return { profile, notices: [`${using}, and not the exported AWS keys.`] };

  const inShell = profileInTheShell(env);
  if (profile.namedBy === "cdk.json" && inShell && inShell.name !== profile.name) {
    return { profile, notices: [`${using}, and not ${describeProfile(inShell)}.`] };
  }
  return { profile, notices: [] };
}

function fromTheShell(env: Environment): Identity {
  const keys = exportedKeys(env);
  const profile = profileInTheShell(env);
  const notices =
    keys && profile ? [`Using the exported AWS keys, and not ${describeProfile(profile)}.`] : [];
  return { keys, profile, notices };
}

function profileInTheShell(env: Environment): Profile | undefined {
  for (const namedBy of ["AWS_PROFILE", "AWS_DEFAULT_PROFILE"] as const) {
    const name = env[namedBy];
    if (name) return { name, namedBy };
  }
  return undefined;
}

function requireProfile(name: string, profiles: Profiles): void {
  if (name === "default" || profiles[name]) return;
  throw new Failure(
    `There is no AWS profile ${printable(name)}. See its name in: aws configure list-profiles`,
  );
}

/** AWS's refusal of credentials does not say whose they were, so this adds that to the error. */
export function nameTheIdentity(error: unknown, { keys, profile }: Identity): never {
  if (error instanceof RefusedCredentials) {
    const source = profile
      ? describeProfile(profile)
      : "the default profile, or this machine's role";
    error.message += ` The credentials are those of ${keys ? "the exported AWS_ACCESS_KEY_ID" : source}.`;
  }
  throw error;
}
