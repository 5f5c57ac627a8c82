import { deploymentName, environmentOf } from "../../../lambda/contract/names";
import type { TokenRequest } from "../../../lambda/contract/request";
import type { TokenResponse } from "../../../lambda/contract/token";
import type { AwsCredentials } from "../../aws/credentials";
import { Denied, DoorDashTokenError } from "../../errors/token-error";
import { type Send, send } from "../../http/send";
import { askerOf, type Route } from "../../invoke/ask";
import { limitOf, withRetries } from "../../invoke/retry";
import { DEFAULT_TIMEOUT_MS, sleep } from "../../time/deadline";
import type { Environment, Terminal } from "../terminal/terminal";
import { authoritiesOf } from "./authorities";
import { findCredentials } from "./find-credentials";
import { chooseIdentity, type Identity, nameTheIdentity } from "./identity";
import type { Lookups } from "./lookups";
import { withOwnFlags } from "./next-command";
import { pinOf } from "./pin";
import { type Profiles, readProfiles } from "./profiles";
import { agentOf } from "./proxy";

export interface AwsFlags {
  readonly env?: string;
  readonly function?: string;
  readonly secretId?: string;
  readonly profile?: string;
  readonly region?: string;
}

/** How one run reaches AWS and DoorDash. */
export interface Aws {
  readonly functionName: string | undefined;
  /** The account that cdk.json pins the function to. */
  readonly account: string | undefined;
  /** Words to append to an error, if --region differs from the region that cdk.json pins. */
  readonly regionNote: string;
  readonly flags: AwsFlags;
  readonly terminal: Terminal;
  readonly identity: Identity;
  /**
   * Finds the credentials, once for each run. That may wait for a person, so call it before a
   * deadline starts.
   */
  credentials(): Promise<AwsCredentials>;
  /** Missing where neither a proxy nor AWS_CA_BUNDLE is set. */
  readonly send: Send | undefined;
  /** Loads the AWS SDK, so a command that needs no lookup does not call this. */
  lookups(): Promise<Lookups>;
}

export async function awsOf(flags: AwsFlags, terminal: Terminal): Promise<Aws> {
  const { env } = terminal;
  if (flags.env) suggestShortName(flags.env, terminal);
  const functionName = flags.env ? deploymentName(flags.env) : flags.function;
  const { account, region, profile } = pinOf(functionName);
  const profiles = await readProfiles();
  const identity = chooseIdentity(flags.profile, flags.env && profile, profiles, env);
  // The profile was found in the AWS config, so its name is no signing secret.
  if (flags.profile) terminal.reveal(flags.profile);
  applyToSdk(identity.profile?.name, flags.region ?? region, profiles, env);
  const agent = agentOf(env, authoritiesOf(terminal));

  let found: Promise<AwsCredentials> | undefined;
  function credentials(): Promise<AwsCredentials> {
    found ??= findCredentials(identity, profiles, agent, terminal);
    return found;
  }

  const regionNote =
    region && flags.region && region !== flags.region
      ? ` cdk.json pins ${functionName} to ${region}, and --region says ${flags.region}. Leave out --region.`
      : "";
  return {
    functionName,
    account,
    regionNote,
    flags,
    terminal,
    identity,
    credentials,
    send: agent && ((url, request) => send(url, request, agent)),
    async lookups() {
      const sdk = {
        credentials: await credentials(),
        requestHandler: agent && { httpAgent: agent, httpsAgent: agent },
      };
      const { Lookups } = await import("./lookups");
      return new Lookups({ functionName, account, regionNote, identity }, sdk, terminal);
    },
  };
}

/**
 * The hint comes before any call, because the wrong name may give a denial, and not "no such
 * function".
 */
function suggestShortName(environment: string, { progress }: Terminal): void {
  const meant = environmentOf(environment);
  if (!meant) return;
  progress(
    `--env ${environment} means the function ${deploymentName(environment)}. Did you mean --env ${meant}?`,
  );
}

/** Every part of the SDK reads its profile and its region from these variables. */
function applyToSdk(
  profile: string | undefined,
  region: string | undefined,
  profiles: Profiles,
  env: Environment,
): void {
  if (profile) env.AWS_PROFILE = profile;
  const chosen =
    region || env.AWS_REGION || env.AWS_DEFAULT_REGION || borrowedRegion(profile, profiles);
  // The SDK would take an empty AWS_REGION for the region, and not look in the profile.
  delete env.AWS_REGION;
  if (chosen) env.AWS_REGION = chosen;
  // The SDK's notice about its own future releases is nothing that an operator can act on here.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
}

/** For a profile that has no region, the CDK takes the default profile's. */
function borrowedRegion(profile: string | undefined, profiles: Profiles): string | undefined {
  return profile && !profiles[profile]?.region ? profiles.default?.region : undefined;
}

/**
 * Gets a token as a caller would. Without `aws`, the call is not signed, and goes to a proxy only if
 * NODE_USE_ENV_PROXY makes Node send it there.
 */
export async function getToken(
  target: Route["target"],
  request: TokenRequest,
  aws?: Aws,
): Promise<TokenResponse> {
  const credentials = await aws?.credentials();
  const ask = askerOf({ target, credentials, send: aws?.send });
  return withRetries(DEFAULT_TIMEOUT_MS, async (attempt, signal) => {
    if (attempt.pauseMs > 0) await sleep(attempt.pauseMs, signal);
    return ask(request, limitOf(attempt, DEFAULT_TIMEOUT_MS), signal);
  }).catch((error: unknown) => {
    if (aws && error instanceof DoorDashTokenError) {
      error.message = withOwnFlags(error.message, aws);
      if (error.code === "NotFound" || error instanceof Denied) error.message += aws.regionNote;
    }
    return nameTheIdentity(error, aws?.identity ?? { notices: [] });
  });
}
