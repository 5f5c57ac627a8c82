import type { Agent } from "node:http";
import { readSetting } from "../../aws/config-files";
import { type AwsCredentials, credentialsFailure } from "../../aws/credentials";
import { Failure } from "../../errors/failure";
import { DEFAULT_TIMEOUT_MS, withDeadline } from "../../time/deadline";
import type { Environment, Terminal } from "../terminal/terminal";
import type { Identity, Profile } from "./identity";

/** A `credential_process` may wait for a person to touch a key or type a password. */
const LIMIT_MINUTES = 5;
const SAY_SO_AFTER_MS = 3000;

/** The SDK would warn that it passes over exported keys, which the identity's notice says already. */
const NO_LOG = { debug() {}, info() {}, warn() {}, error() {} };

interface Source {
  /** The profile whose `credential_process` has to run, if there is one. */
  readonly processProfile: string | undefined;
  readonly proxy: Agent | undefined;
}

export async function findCredentials(
  identity: Identity,
  proxy: Agent | undefined,
  terminal: Terminal,
): Promise<AwsCredentials> {
  const credentials = identity.keys ?? (await waitForTheSdk(identity.profile, proxy, terminal));
  for (const notice of identity.notices) terminal.progress(notice);
  return credentials;
}

async function waitForTheSdk(
  profile: Profile | undefined,
  proxy: Agent | undefined,
  { env, progress }: Terminal,
): Promise<AwsCredentials> {
  const processProfile = profileWithAProcess(profile?.name ?? "default", env);
  const awaited = processProfile
    ? `the credential_process of the AWS profile ${processProfile}`
    : "AWS credentials";
  const hint = processProfile ? " It may want a touch or a password." : "";
  const reminder = setTimeout(() => progress(`Waiting for ${awaited}.${hint}`), SAY_SO_AFTER_MS);

  const found = askTheSdk({ processProfile, proxy }, env).catch((error: Error) => {
    throw explain(error, profile, processProfile);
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
  { processProfile, proxy }: Source,
  env: Environment,
): Promise<AwsCredentials> {
  // The SDK's own calls, to STS or SSO, would otherwise skip the proxy and have no time limit.
  const requestHandler = {
    httpAgent: proxy,
    httpsAgent: proxy,
    requestTimeout: DEFAULT_TIMEOUT_MS,
    throwOnRequestTimeout: true,
  };
  const settings = {
    clientConfig: { requestHandler },
    parentClientConfig: { region: env.AWS_REGION },
    logger: NO_LOG,
  };
  if (processProfile) {
    // This uses the profile alone. If the process failed, the SDK's whole chain would run it again,
    // and then fall back on this machine's role.
    const { fromIni } = await import("@aws-sdk/credential-provider-ini");
    return fromIni(settings)();
  }
  const { defaultProvider } = await import("@aws-sdk/credential-provider-node");
  return defaultProvider(settings)();
}

/** Follows a profile that assumes a role to the profile that its credentials come from. */
function profileWithAProcess(first: string, env: Environment): string | undefined {
  const visited = new Set<string>();
  let name: string | undefined = first;
  while (name && !visited.has(name)) {
    if (readSetting(name, "credential_process", env)) return name;
    visited.add(name);
    name = readSetting(name, "source_profile", env);
  }
  return undefined;
}

/** The SDK's message is never shown, as it quotes what the process printed. */
function explain(
  error: Error,
  profile: Profile | undefined,
  processProfile: string | undefined,
): Error {
  if (error.name !== "CredentialsProviderError") return credentialsFailure(error);
  if (/^Profile .* requires multi-factor/.test(error.message)) return needsMfa(profile);
  if (!processProfile) return credentialsFailure(error);
  return new Failure(
    `The credential_process of the AWS profile ${processProfile} failed. Run it by hand to see why.`,
  );
}

/** Without --profile, the AWS CLI would export again whatever keys the shell already has. */
function needsMfa(profile: Profile | undefined): Failure {
  const name = profile?.name ?? "default";
  return new Failure(
    `The AWS profile ${name} needs an MFA code, which only the AWS CLI (version 2) can ask for. Export its credentials:\n` +
      `  export AWS_PROFILE=${name}; eval "$(aws configure export-credentials --profile ${name} --format env)"\n` +
      `Then run this again${withExportedKeys(profile)}.`,
  );
}

/** A profile in a flag or in cdk.json beats exported keys, so the next run must not name it. */
function withExportedKeys(profile: Profile | undefined): string {
  if (profile?.namedBy === "--profile") return " without --profile";
  if (profile?.namedBy !== "cdk.json") return "";
  return " with --function and --region in place of --env, which takes the profile in cdk.json";
}
