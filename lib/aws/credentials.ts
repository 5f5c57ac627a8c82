import { isThrottleOr5xx, nameOf } from "../../lambda/contract/errors";
import { awsFailure, unavailable } from "../errors/aws-failures";
import { DoorDashTokenError } from "../errors/token-error";
import { withDeadline } from "../time/deadline";
import { readSetting } from "./config-files";
import { cannotLoad } from "./sdk";

export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly expiration?: Date;
}

/** As in the SDK, `forceRefresh` says that the credentials it gave last are no good. */
export type Provider = (options?: { readonly forceRefresh?: boolean }) => Promise<AwsCredentials>;

export const FINDING_CREDENTIALS = "the search for AWS credentials";

/** Credentials are refreshed this long before they expire, as the SDK does. */
const REFRESH_BEFORE_MS = 5 * 60_000;
/** How long a refresh may hold up a call that has valid credentials. */
const REFRESH_TIMEOUT_MS = 1000;

/**
 * The exported keys, if the SDK would use them. They are read for each request, because they may be
 * replaced while the process runs.
 */
export function credentialsAtHand(): AwsCredentials | undefined {
  // The SDK prefers a named profile to the variables.
  return process.env.AWS_PROFILE ? undefined : exportedKeys(process.env);
}

export function exportedKeys(env: Record<string, string | undefined>): AwsCredentials | undefined {
  const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN } = env;
  if (!AWS_ACCESS_KEY_ID || !AWS_SECRET_ACCESS_KEY) return undefined;
  return {
    accessKeyId: AWS_ACCESS_KEY_ID,
    secretAccessKey: AWS_SECRET_ACCESS_KEY,
    sessionToken: AWS_SESSION_TOKEN,
  };
}

/** Keeps what a provider gives until shortly before it expires, and explains the provider's failures. */
export function holding(provide: Provider): Provider {
  let held: AwsCredentials | undefined;
  const refresh: Provider = async (options) => {
    try {
      held = await provide(options);
      return held;
    } catch (error) {
      throw credentialsFailure(error);
    }
  };

  return async (options) => {
    if (options?.forceRefresh) held = undefined;
    const valid = held;
    const remainingMs = (Number(valid?.expiration) || Infinity) - Date.now();
    if (!valid || remainingMs <= 0) return refresh(options);
    if (remainingMs >= REFRESH_BEFORE_MS) return valid;
    return withDeadline(REFRESH_TIMEOUT_MS, () => refresh()).catch(() => valid);
  };
}

/**
 * Explains why no credentials could be had. The SDK has no error codes for most causes, so this
 * goes by its wording. If that changes, the advice only gets less exact.
 */
export function credentialsFailure(error: unknown): DoorDashTokenError {
  const { env } = process;
  const name = nameOf(error);
  const { message = "", $metadata } = error as Error & { $metadata?: { httpStatusCode?: number } };
  const denied = (advice: string): DoorDashTokenError =>
    new DoorDashTokenError("AccessDenied", `Could not get AWS credentials. ${advice}`);

  // The SDK loads its providers as it needs them, and a bundler may have left one out.
  if (/MODULE_NOT_FOUND|ChunkLoadError/.test(name)) return cannotLoad(error);
  if (name === "CredentialsProviderError" || name === "TokenProviderError") {
    if (/\bsso\b/i.test(message)) {
      return denied("The SSO login has expired, or was never made. Run `aws sso login`.");
    }
    // The SDK gives the same error for a container's endpoint that fails as for having no
    // credentials.
    if (env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI || env.AWS_CONTAINER_CREDENTIALS_FULL_URI) {
      return unavailable("The container's endpoint for AWS credentials gave none. Try again.");
    }
    const advice =
      "No AWS credentials were found. Log in, or name a profile that exists (AWS_PROFILE, or --profile).";
    return new DoorDashTokenError("AccessDenied", advice);
  }
  if (!$metadata?.httpStatusCode || isThrottleOr5xx(error))
    return awsFailure(error, FINDING_CREDENTIALS);

  const role =
    /arn:[\w-]+:iam::\d+:role\/[\w+=,.@/-]*\w/.exec(message.split("resource").at(-1) ?? "")?.[0] ??
    readSetting(env.AWS_PROFILE ?? "default", "role_arn", env) ??
    env.AWS_ROLE_ARN;
  return denied(
    `STS would not let this identity assume ${role ?? "the role"} (${name}). Check the role's trust policy, and the identity's own credentials.`,
  );
}
