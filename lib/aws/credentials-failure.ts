// Explains why no credentials could be had. The SDK has one error for most causes, so this goes by
// the profile's settings and the SDK's wording. If that wording changes, the advice only gets less
// exact. The SDK's message itself is never shown, as it may quote a credential_process or a token.
import { isThrottleOr5xx, nameOf } from "../../lambda/contract/errors";
import { CHANGE_THAT_POLICY, policyThatDenied } from "../../lambda/contract/reasons";
import { awsFailure, unavailable } from "../errors/aws-failures";
import { shellWord } from "../errors/shell-word";
import { DoorDashTokenError } from "../errors/token-error";
import { TRUST_THE_AUTHORITY, UNKNOWN_AUTHORITY } from "../errors/unknown-authority";
import { readProfile, readSetting } from "./config-files";
import { DEFAULT_PROFILE, describeProfile, type Profile, profileWith } from "./profile";
import { cannotLoad } from "./sdk";

export const FINDING_CREDENTIALS = "the search for AWS credentials";
export const LACKS_AN_MFA_CODE = /^Profile .* requires multi-factor/;

/** @param profile is missing for a caller's own provider, which may use any profile or none */
export function credentialsFailure(error: unknown, profile?: Profile): DoorDashTokenError {
  const name = nameOf(error);
  const { message = "", $metadata } = error as Error & { $metadata?: { httpStatusCode?: number } };

  // The SDK loads its providers as it needs them, and a bundler may have left one out.
  if (/MODULE_NOT_FOUND|ChunkLoadError/.test(name)) return cannotLoad(error);
  if (name === "CredentialsProviderError" || name === "TokenProviderError") {
    const cause = profile ? troubleWithItsSource(profile, message) : troubleWithAnyLogin(message);
    return cause ? denied(cause, profile) : noneFound(profile, message);
  }
  if (!$metadata?.httpStatusCode || isThrottleOr5xx(error)) {
    return awsFailure(error, FINDING_CREDENTIALS);
  }
  return denied(refusedBySts(name, message), profile);
}

function denied(cause: string, profile: Profile | undefined): DoorDashTokenError {
  const isKnown = profile && readProfile(profile.name, process.env);
  const whose = isKnown ? ` for ${describeProfile(profile)}` : "";
  return new DoorDashTokenError("AccessDenied", `Could not get AWS credentials${whose}. ${cause}`);
}

/** Gives nothing if the profile names no source of credentials that can fail. */
function troubleWithItsSource({ name }: Profile, message: string): string | undefined {
  if (LACKS_AN_MFA_CODE.test(message)) {
    return "It needs an MFA code, which the client cannot ask for. Give the client credentials.";
  }
  const sourceWith = (setting: string): string | undefined =>
    profileWith(setting, name, process.env);
  const helper = sourceWith("credential_process");
  if (helper) {
    return `The credential_process of the AWS profile ${helper} failed. Run it by hand to see why.`;
  }
  const sso = sourceWith("sso_session") ?? sourceWith("sso_start_url");
  if (sso)
    return troubleOnTheWay(message) ?? troubleWithSso(message, ` --profile ${shellWord(sso)}`);
  const login = sourceWith("login_session");
  if (login)
    return troubleOnTheWay(message) ?? troubleWithLogin(message, ` --profile ${shellWord(login)}`);
  return undefined;
}

function troubleWithAnyLogin(message: string): string | undefined {
  if (/aws login/.test(message)) return troubleOnTheWay(message) ?? troubleWithLogin(message, "");
  if (!/\bsso\b|^(?:Unauthorized|Forbidden)Exception/i.test(message)) return undefined;
  return troubleOnTheWay(message) ?? troubleWithSso(message, "");
}

/** The SDK keeps only the text of an error from the sign-in services. */
function troubleOnTheWay(message: string): string | undefined {
  if (UNKNOWN_AUTHORITY.test(message)) return TRUST_THE_AUTHORITY;
  const cause =
    /\b(?:E(?:CONN[A-Z]+|NOTFOUND|AI_AGAIN|TIMEDOUT|[A-Z]+UNREACH)|TimeoutError|socket hang up|HTTP \d+(?= from the proxy))/.exec(
      message,
    );
  if (cause) return `AWS's sign-in is out of reach (${cause[0]}). Check the network and any proxy.`;
  const outage = /(?:TooManyRequests|InternalServer)[A-Za-z]*/.exec(message);
  return outage ? `AWS's sign-in failed (${outage[0]}). Try again.` : undefined;
}

function troubleWithSso(message: string, flag: string): string {
  if (/^Forbidden/.test(message)) {
    return `SSO has not assigned you the sso_role_name in the sso_account_id. Ask for it, or choose another: aws configure sso${flag}`;
  }
  if (/Conflicting|invalid SSO credentials|missing required|could not be found/.test(message)) {
    return `The SSO settings are incomplete, or conflict. Run: aws configure sso${flag}`;
  }
  const state = /^Unauthorized/.test(message)
    ? "was ended by the server"
    : "has expired, or was never made";
  return `The SSO login ${state}. Run: aws sso login${flag}`;
}

function troubleWithLogin(message: string, flag: string): string {
  return /insufficient permissions/.test(message)
    ? "This identity may not renew its login. Allow it signin:CreateOAuth2Token."
    : `The login has expired, or was never made. Run: aws login${flag}`;
}

function noneFound(profile: Profile | undefined, message: string): DoorDashTokenError {
  const { env } = process;
  // The SDK gives the same error for a container's endpoint that fails as for having no credentials.
  const isInAContainer =
    env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI || env.AWS_CONTAINER_CREDENTIALS_FULL_URI;
  if (isInAContainer && !/using profile/.test(message)) {
    return unavailable("The container's endpoint for AWS credentials gave none. Try again.");
  }
  const advice =
    profile && profile !== DEFAULT_PROFILE
      ? ` in ${describeProfile(profile)}. ${wayOutOf(profile)}`
      : ". Log in, or name a profile that exists (AWS_PROFILE, or --profile).";
  return new DoorDashTokenError("AccessDenied", `No AWS credentials were found${advice}`);
}

function wayOutOf({ name, namedBy }: Profile): string {
  if (namedBy === "AWS_PROFILE" && process.env.AWS_LAMBDA_FUNCTION_NAME) {
    return "That variable hides the Lambda's own role, so remove it from the function's environment.";
  }
  if (!readProfile(name, process.env)) {
    return "There is no such profile. See the names in: aws configure list-profiles";
  }
  const another = namedBy === "cdk.json" ? "--profile" : namedBy;
  return `Name another with ${another}, or run: aws configure --profile ${shellWord(name)}`;
}

function refusedBySts(name: string, message: string): string {
  const { env } = process;
  const role =
    /arn:[\w-]+:iam::\d+:role\/[\w+=,.@/-]*\w/.exec(message.split("resource:").at(-1) ?? "")?.[0] ??
    readSetting(env.AWS_PROFILE ?? "default", "role_arn", env) ??
    env.AWS_ROLE_ARN;
  const refusal = `STS would not let this identity assume ${role ?? "the role"} (${name})`;
  const policy = policyThatDenied(message);
  return policy
    ? `${refusal}, ${policy}. ${CHANGE_THAT_POLICY}`
    : `${refusal}. Check the role's trust policy, and the identity's own credentials.`;
}
