// Explains why no credentials could be had. The SDK has one error for most causes, so this goes by
// the profile's settings and the SDK's wording. If that wording changes, the advice only gets less
// exact. The SDK's message itself is never shown, as it may quote a credential_process or a token.
import { isThrottleOr5xx, nameOf } from "../../lambda/contract/errors";
import { CHANGE_THAT_POLICY, policyThatDenied } from "../../lambda/contract/reasons";
import { awsFailure, unavailable } from "../errors/aws-failures";
import { shellWord } from "../errors/shell-word";
import { DoorDashTokenError, NoAnswer } from "../errors/token-error";
import { TRUST_THE_AUTHORITY, UNKNOWN_AUTHORITY } from "../errors/unknown-authority";
import { readProfile, readSetting } from "./config-files";
import {
  DEFAULT_PROFILE,
  describeProfile,
  type Profile,
  profileOfTheSdk,
  profileWith,
} from "./profile";
import { cannotLoad } from "./sdk";

export const FINDING_CREDENTIALS = "the search for AWS credentials";
export const LACKS_AN_MFA_CODE = /^Profile .* requires multi-factor/;

const NETWORK_ERROR =
  /\b(?:E(?:CONN[A-Z]+|NOTFOUND|AI_AGAIN|TIMEDOUT|[A-Z]+UNREACH)|TimeoutError|socket hang up|HTTP \d+(?= from the proxy))/;
const OUTAGE =
  /\b(?:TooManyRequests|Throttling|Internal ?(?:Server|Failure)|Service ?Unavailable|Bad ?Gateway|Gateway ?Time-?out)(?:Exception|Error)?/;
const PROGRAMS_OWN_ERROR = /^(?:Type|Syntax|Range|Reference)?Error$/;
const FILE_ERROR = /^E(?:NOENT|ACCES|ISDIR|NOTDIR)$/;
const SDK_MET_A_BAD_SETTING = /^(?:TypeError|ERR_INVALID_(?:URL|ARG_TYPE))$/;

interface Trouble {
  readonly cause: string;
  readonly isOutage?: true;
}

/** @param profile is missing for a caller's own provider, which may use any profile or none */
export function credentialsFailure(error: unknown, profile?: Profile): DoorDashTokenError {
  const name = nameOf(error);
  const { message = "", $metadata } = error as Error & { $metadata?: { httpStatusCode?: number } };

  // The SDK loads its providers as it needs them, and a bundler may have left one out.
  if (/MODULE_NOT_FOUND|ChunkLoadError/.test(name)) return cannotLoad(error);
  if (name === "CredentialsProviderError" || name === "TokenProviderError") {
    const trouble = profile ? troubleWithItsSource(profile, message) : troubleWithAnyLogin(message);
    return trouble ? couldNotGet(trouble, profile) : noneFound(profile, message);
  }
  if (!profile && PROGRAMS_OWN_ERROR.test(name)) {
    const cause = `Your credentials provider failed (${name}). Call it by itself to see why.`;
    return couldNotGet({ cause, isOutage: true }, profile);
  }
  const fault = faultInTheSettings(error, profile);
  if (fault) return couldNotGet({ cause: fault }, profile);
  if (!$metadata?.httpStatusCode || isThrottleOr5xx(error)) {
    return awsFailure(error, FINDING_CREDENTIALS);
  }
  // The SDK's chain wraps every refusal except STS's. A caller's own provider may use any service, so
  // there STS is blamed only if the error points to it.
  const pointsToSts =
    /^(?:AccessDenied|InvalidIdentityToken\w*)$/.test(name) || /\bsts:Assume/.test(message);
  if (profile || pointsToSts) return couldNotGet({ cause: refusedBySts(name, message) }, profile);
  const cause = `Your credentials provider was refused (${name}). Check its settings, and the identity that it signs in with.`;
  return couldNotGet({ cause }, profile);
}

/** Explains a wait for the SDK's credentials that timed out, if they come from a `credential_process`. */
export function helperIsLate(): NoAnswer | undefined {
  const { name } = profileOfTheSdk();
  const helper = profileWith("credential_process", name, process.env);
  if (!helper) return undefined;
  const orSts = helper === name ? "" : ", or STS after it,";
  return new NoAnswer(
    "ServiceUnavailable",
    `The credential_process of the AWS profile ${helper}${orSts} gave no answer in time. The process may want a touch or a password. If not, run it by hand.`,
  );
}

function couldNotGet(
  { cause, isOutage }: Trouble,
  profile: Profile | undefined,
): DoorDashTokenError {
  const isKnown = profile && readProfile(profile.name, process.env);
  const whose = isKnown ? ` for ${describeProfile(profile)}` : "";
  const code = isOutage ? "ServiceUnavailable" : "AccessDenied";
  return new DoorDashTokenError(code, `Could not get AWS credentials${whose}. ${cause}`);
}

/** The SDK lets these errors through as Node gives them, so they would pass for the network's. */
function faultInTheSettings(error: unknown, profile: Profile | undefined): string | undefined {
  const name = nameOf(error);
  // A connection can be refused with EACCES too.
  if (FILE_ERROR.test(name) && (error as { syscall?: string }).syscall !== "connect") {
    return profile
      ? `The file in ${settingOfATokenFile(profile)} cannot be read (${name}). Check its path and its permissions.`
      : `Your credentials provider could not read a file (${name}). Check its settings.`;
  }
  if (name === "ERR_INVALID_CHAR") {
    return "A key or token that they are fetched with holds a line break, or another character that cannot be sent. Remove it.";
  }
  if (!profile || !SDK_MET_A_BAD_SETTING.test(name)) return undefined;
  const sso = profileWith("sso_session", profile.name, process.env);
  return sso && name === "TypeError"
    ? `The sso_session of the AWS profile ${sso} must name an [sso-session] section of the AWS config. Check its spelling.`
    : `The AWS SDK cannot use their settings (${name}). Check the profile, and the AWS_ variables.`;
}

function settingOfATokenFile({ name }: Profile): string {
  const profile = profileWith("web_identity_token_file", name, process.env);
  if (profile) return `the web_identity_token_file of the AWS profile ${profile}`;
  const variables = ["AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"];
  return variables.find((variable) => process.env[variable]) ?? "their settings";
}

/** Gives nothing if the profile names no source of credentials that can fail. */
function troubleWithItsSource({ name }: Profile, message: string): Trouble | undefined {
  if (LACKS_AN_MFA_CODE.test(message)) {
    return {
      cause: "It needs an MFA code, which the client cannot ask for. Give the client credentials.",
    };
  }
  const sourceWith = (setting: string): string | undefined =>
    profileWith(setting, name, process.env);
  const helper = sourceWith("credential_process");
  if (helper) {
    return {
      cause: `The credential_process of the AWS profile ${helper} failed. Run it by hand to see why.`,
    };
  }
  const sso = sourceWith("sso_session") ?? sourceWith("sso_start_url");
  if (sso) return troubleWithSignIn(message, troubleWithSso, ` --profile ${shellWord(sso)}`);
  const login = sourceWith("login_session");
  if (login) return troubleWithSignIn(message, troubleWithLogin, ` --profile ${shellWord(login)}`);
  return undefined;
}

function troubleWithAnyLogin(message: string): Trouble | undefined {
  if (/aws login/.test(message)) return troubleWithSignIn(message, troubleWithLogin, "");
  if (/\bsso\b|^(?:Unauthorized|Forbidden)Exception/i.test(message)) {
    return troubleWithSignIn(message, troubleWithSso, "");
  }
  // SSO's errors come as "Name: text", and a credential_process's do not.
  return /^\w+: /.test(message) && !isInAContainer() ? troubleOnTheWay(message) : undefined;
}

function troubleWithSignIn(message: string, explain: typeof troubleWithSso, flag: string): Trouble {
  return troubleOnTheWay(message) ?? { cause: explain(message, flag) };
}

/** The SDK keeps only the text of an error from the sign-in services, without its status. */
function troubleOnTheWay(message: string): Trouble | undefined {
  if (UNKNOWN_AUTHORITY.test(message)) return { cause: TRUST_THE_AUTHORITY };
  const outage = (cause: string): Trouble => ({ cause: `AWS's sign-in ${cause}`, isOutage: true });
  const network = NETWORK_ERROR.exec(message);
  if (network) return outage(`is out of reach (${network[0]}). Check the network and any proxy.`);
  if (/Deserialization error/.test(message)) {
    return outage("gave an answer that cannot be read, such as a gateway's page. Try again.");
  }
  const failure = OUTAGE.exec(message);
  return failure ? outage(`failed (${failure[0]}). Try again.`) : undefined;
}

function troubleWithSso(message: string, flag: string): string {
  if (/^Forbidden/.test(message)) {
    return `SSO has not assigned you the sso_role_name in the sso_account_id. Ask for it, or choose another: aws configure sso${flag}`;
  }
  if (/Conflicting|invalid SSO credentials|missing required|could not be found/.test(message)) {
    return `The SSO settings are incomplete, or conflict. Run: aws configure sso${flag}`;
  }
  const logIn = `aws sso login${flag}`;
  if (/^Unauthorized/.test(message)) return `The SSO login was ended by the server. Run: ${logIn}`;
  // The SDK gives this advice only for a login that is expired, missing or damaged.
  if (/aws sso login/.test(message))
    return `The SSO login has expired, or was never made. Run: ${logIn}`;
  return unexplained(message, logIn);
}

function troubleWithLogin(message: string, flag: string): string {
  const logIn = `aws login${flag}`;
  if (/insufficient permissions/.test(message)) {
    return "This identity may not renew its login. Allow it signin:CreateOAuth2Token.";
  }
  if (/has expired|Failed to load/.test(message)) {
    return `The login has expired, or was never made. Run: ${logIn}`;
  }
  if (/password|AccessDenied|ValidationException/.test(message)) {
    return `AWS refused to renew the login. Run: ${logIn}`;
  }
  return unexplained(message, logIn);
}

function unexplained(message: string, logIn: string): string {
  const refusal = /\b[A-Z][A-Za-z]{1,30}Exception(?=:)/.exec(message);
  const reason = refusal ? ` (${refusal[0]})` : ", and the AWS SDK does not say why";
  return `The sign-in failed${reason}. Try again. If it lasts, run: ${logIn}`;
}

function isInAContainer(): boolean {
  const { env } = process;
  return !!(env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI || env.AWS_CONTAINER_CREDENTIALS_FULL_URI);
}

function noneFound(profile: Profile | undefined, message: string): DoorDashTokenError {
  // The SDK gives the same error for a container's endpoint that fails as for having no credentials.
  if (isInAContainer() && !/using profile/.test(message)) {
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
