// Explains why no credentials could be had. It goes by an error's name or code, and never by its
// wording, which changes without notice.
import { isThrottleOr5xx, nameOf, printable } from "../../lambda/contract/errors";
import { awsFailure, unavailable } from "../errors/aws-failures";
import { DoorDashTokenError } from "../errors/token-error";
import { cannotLoad } from "./sdk";

export const FINDING_CREDENTIALS = "the search for AWS credentials";
export const OWN_PROVIDER = "your credentials provider";

const PROGRAMS_OWN_ERROR = /^(?:Type|Syntax|Range|Reference)?Error$/;
/** The SDK lets these through as Node gives them, so they would pass for the network's. */
const BAD_SETTINGS: [RegExp, string][] = [
  [/^E(?:NOENT|ACCES|ISDIR|NOTDIR)$/, "A token file cannot be read. Check its path."],
  [/^ERR_INVALID_CHAR$/, "A key or token holds a line break, or another stray character."],
  [/^(?:TypeError|ERR_INVALID_(?:URL|ARG_TYPE))$/, "Check its settings, such as sso_session."],
];

type SdkError = NodeJS.ErrnoException & { $metadata?: { httpStatusCode?: number } };

/** @param source where the credentials should have come from, such as a profile */
export function credentialsFailure(
  error: unknown,
  source: string,
  nextStep: string = usualNextStep(),
): DoorDashTokenError {
  const name = nameOf(error);
  const { message = "", syscall, $metadata } = error as SdkError;
  const lead = `No AWS credentials came from ${source} (${name}).`;
  const denied = (advice: string): DoorDashTokenError =>
    new DoorDashTokenError("AccessDenied", `${lead} ${advice}`);

  // The SDK loads its providers as it needs them, and a bundler may have left one out.
  if (/MODULE_NOT_FOUND|ChunkLoadError/.test(name)) return cannotLoad(error);
  if (name === "CredentialsProviderError" || name === "TokenProviderError") {
    const said = `The AWS SDK says: ${safeToShow(message)}.`;
    return isAnOutage(message)
      ? unavailable(`${lead} ${said} Try again.`)
      : denied(`${said} ${nextStep}`);
  }
  if (source === OWN_PROVIDER && PROGRAMS_OWN_ERROR.test(name)) {
    return unavailable(`${lead} Call it by itself to see why.`);
  }
  const [, advice] = BAD_SETTINGS.find(([names]) => names.test(name)) ?? [];
  // A connection can be refused with EACCES too.
  if (advice && syscall !== "connect") return denied(advice);
  const isARefusal = $metadata?.httpStatusCode && !isThrottleOr5xx(error);
  if (!isARefusal || error instanceof SyntaxError) return awsFailure(error, FINDING_CREDENTIALS);
  return denied(
    `AWS says: ${safeToShow(message)}. Check the role's trust policy, and the identity that assumes it.`,
  );
}

function usualNextStep(): string {
  return process.env.AWS_LAMBDA_FUNCTION_NAME && process.env.AWS_PROFILE
    ? "AWS_PROFILE hides the Lambda's own role, so remove it from the function's environment."
    : "Log in, as with aws sso login, or name another profile (AWS_PROFILE, or --profile).";
}

/**
 * The SDK turns SSO's own error into a string: its name, and then any code and message. The commands'
 * proxy puts its trouble into that name. A container's endpoint leaves no name.
 */
function isAnOutage(message: string): boolean {
  if (message.includes(" from the proxy ")) return true;
  const [, name] = /^(\w+)(?: \[\w+\])?(?:: |$)/.exec(message) ?? [];
  if (name)
    return !name.endsWith("Exception") || isThrottleOr5xx({ name }) || /^TooMany/.test(name);
  const { env } = process;
  const endpoint =
    env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI || env.AWS_CONTAINER_CREDENTIALS_FULL_URI;
  return Boolean(endpoint) && !env.AWS_PROFILE;
}

/**
 * A parser's error quotes its input. Later lines hold a helper's output, or a signed request, and a
 * long run of letters may be a credential.
 */
function safeToShow(message: string): string {
  const [firstLine = ""] = message.replace(/(?<=SyntaxError).*/s, "").split("\n");
  return printable(firstLine.replace(/[\w+/=-]{40,}/g, "[hidden]").replace(/\.$/, ""));
}
