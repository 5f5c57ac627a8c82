import type { Agent } from "node:http";
import { type AwsCredentials, requireUsable } from "../../aws/credentials";
import { credentialsFailure } from "../../aws/credentials-failure";
import { Failure } from "../../errors/failure";
import { shellWord } from "../../errors/shell-word";
import { DEFAULT_TIMEOUT_MS, withDeadline } from "../../time/deadline";
import type { Environment, Terminal } from "../terminal/terminal";
import type { Identity } from "./identity";
import {
  DEFAULT_PROFILE,
  describeProfile,
  type Profile,
  type Profiles,
  profileWith,
} from "./profiles";

/** A `credential_process` may wait for a person to touch a key or type a password. */
const LIMIT_MINUTES = 5;
const SAY_SO_AFTER_MS = 3000;

/** The SDK would warn that it passes over exported keys, which the identity's notice says already. */
const NO_LOG = { debug() {}, info() {}, warn() {}, error() {} };

interface Source {
  readonly profile: Profile;
  /** If the profile gives no credentials, the SDK's chain must not go on to this machine's role. */
  readonly isProfileAlone: boolean;
  readonly agent: Agent | undefined;
}

export async function findCredentials(
  identity: Identity,
  profiles: Profiles,
  agent: Agent | undefined,
  terminal: Terminal,
): Promise<AwsCredentials> {
  const { keys, profile = DEFAULT_PROFILE } = identity;
  const credentials = keys ?? (await waitForTheSdk(profile, profiles, agent, terminal));
  for (const notice of identity.notices) terminal.progress(notice);
  requireUsable(credentials);
  return credentials;
}

async function waitForTheSdk(
  profile: Profile,
  profiles: Profiles,
  agent: Agent | undefined,
  { env, progress }: Terminal,
): Promise<AwsCredentials> {
  const helper = profileWith(["credential_process"], profile.name, profiles);
  const awaited = helper
    ? `the credential_process of the AWS profile ${helper}`
    : "AWS credentials";
  const hint = helper ? " It may want a touch or a password." : "";
  const reminder = setTimeout(() => progress(`Waiting for ${awaited}.${hint}`), SAY_SO_AFTER_MS);

  // The CDK tries a profile from a flag or cdk.json alone. A credential_process is tried alone too,
  // because the SDK's chain would run one that failed a second time.
  const isProfileAlone = ["--profile", "cdk.json"].includes(profile.namedBy) || !!helper;
  const found = askTheSdk({ profile, isProfileAlone, agent }, env).catch((error: Error) => {
    if (error instanceof Failure) throw error;
    // The SDK's message would quote the helper's command, which may hold a password.
    if (helper && error.name === "CredentialsProviderError") {
      throw new Failure(`No AWS credentials came from ${awaited}. Run it by hand to see why.`);
    }
    throw credentialsFailure(error, describeProfile(profile), howToLogIn(profile, profiles));
  });
  try {
    return await withDeadline(LIMIT_MINUTES * 60_000, () => found);
  } catch (error) {
    if ((error as Error).name !== "TimeoutError") throw error;
    throw new Failure(`Gave up waiting for ${awaited} after ${LIMIT_MINUTES} minutes. Try again.`);
  } finally {
    clearTimeout(reminder);
  }
}

async function askTheSdk(
  { profile, isProfileAlone, agent }: Source,
  env: Environment,
): Promise<AwsCredentials> {
  // The SDK's own calls, to STS or SSO, would otherwise skip the proxy and have no time limit.
  const requestHandler = {
    httpAgent: agent,
    httpsAgent: agent,
    requestTimeout: DEFAULT_TIMEOUT_MS,
    throwOnRequestTimeout: true,
  };
  const settings = {
    clientConfig: { requestHandler },
    parentClientConfig: { region: env.AWS_REGION },
    logger: NO_LOG,
    mfaCodeProvider: () => Promise.reject(needsMfa(profile)),
  };
  if (isProfileAlone) {
    const { fromIni } = await import("@aws-sdk/credential-provider-ini");
    return fromIni(settings)();
  }
  const { defaultProvider } = await import("@aws-sdk/credential-provider-node");
  return defaultProvider(settings)();
}

function howToLogIn({ name }: Profile, profiles: Profiles): string | undefined {
  const sso = profileWith(["sso_session", "sso_start_url"], name, profiles);
  if (sso) return `To log in, run: aws sso login --profile ${shellWord(sso)}`;
  const login = profileWith(["login_session"], name, profiles);
  return login && `To log in, run: aws login --profile ${shellWord(login)}`;
}

/** Without --profile, the AWS CLI would export again whatever keys the shell already has. */
function needsMfa(profile: Profile): Failure {
  const name = shellWord(profile.name);
  return new Failure(
    `The AWS profile ${name} needs an MFA code, which only the AWS CLI (version 2) can ask for. It was chosen by ${profile.namedBy}. Export its credentials:\n` +
      `  export AWS_PROFILE=${name}; eval "$(aws configure export-credentials --profile ${name} --format env)"\n` +
      `Then run this again${withExportedKeys(profile)}.`,
  );
}

/** A profile in a flag or in cdk.json beats exported keys, so the next run must not name it. */
function withExportedKeys(profile: Profile): string {
  if (profile.namedBy === "--profile") return " without --profile";
  if (profile.namedBy !== "cdk.json") return "";
  return " with --function and --region in place of --env, which takes the profile in cdk.json";
}
