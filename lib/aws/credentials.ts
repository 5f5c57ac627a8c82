import { DoorDashTokenError } from "../errors/token-error";
import { withDeadline } from "../time/deadline";
import { credentialsFailure } from "./credentials-failure";

export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly expiration?: Date;
}

/** As in the SDK, `forceRefresh` says that the credentials it gave last are no good. */
export type Provider = (options?: { readonly forceRefresh?: boolean }) => Promise<AwsCredentials>;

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

/** Node refuses to send a header with any other character. */
const FITS_A_HEADER = /^[\t -~\x80-\xff]*$/;

/** Fails if no request could be signed and sent with these. Node's own error would not say why. */
export function requireUsable(credentials: Partial<AwsCredentials>): void {
  const fault = (cause: string): DoorDashTokenError =>
    new DoorDashTokenError("AccessDenied", cause);
  for (const part of ["accessKeyId", "secretAccessKey"] as const) {
    if (typeof credentials[part] === "string") continue;
    throw fault(
      `The AWS credentials have no ${part}. Check what you pass as credentials, or leave that option out.`,
    );
  }
  for (const [part, variable] of [
    ["accessKeyId", "AWS_ACCESS_KEY_ID"],
    ["sessionToken", "AWS_SESSION_TOKEN"],
  ] as const) {
    const value = credentials[part] ?? "";
    if (FITS_A_HEADER.test(value)) continue;
    const source = process.env[variable]?.includes(value)
      ? variable
      : `The AWS credentials' ${part}`;
    throw fault(
      `${source} holds a line break, or another character that cannot be sent. Remove it.`,
    );
  }
}

/** Keeps what a provider gives until shortly before it expires, and explains the provider's failures. */
export function holding(provide: Provider, source: () => string): Provider {
  let held: AwsCredentials | undefined;
  const refresh: Provider = async (options) => {
    try {
      held = await provide(options);
      return held;
    } catch (error) {
      throw credentialsFailure(error, source());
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
