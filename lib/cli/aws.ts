import { withDeadline } from "../aws/deadline";
import { awsFailure } from "../aws/failures";
import { DEFAULT_TIMEOUT_MS } from "../client/options";

export interface AwsFlags {
  readonly profile?: string;
  readonly region?: string;
}

/** Makes the SDK's defaults follow the AWS CLI's rules. */
export function applyAwsFlags(
  { profile, region }: AwsFlags,
  env: Record<string, string | undefined>,
): void {
  if (profile) {
    env.AWS_PROFILE = profile;
    for (const name of ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"])
      delete env[name];
  }
  const chosen = region || env.AWS_REGION || env.AWS_DEFAULT_REGION;
  if (chosen) env.AWS_REGION = chosen;
  // The SDK's notice about its own future releases is nothing that an operator can act on here.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
}

/**
 * Every call that the CLI makes to AWS: under a deadline, and failing in plain words.
 *
 * @param expected gives the result for an error that is no surprise, by the error's name
 */
export async function callAws<T>(
  action: string,
  send: (options: { abortSignal: AbortSignal }) => Promise<T>,
  expected: Record<string, () => T | Promise<T>> = {},
): Promise<T> {
  try {
    return await withDeadline(DEFAULT_TIMEOUT_MS, (abortSignal) => send({ abortSignal }));
  } catch (error) {
    const handle = expected[(error as Error).name];
    if (handle) return handle();
    throw awsFailure(error, action);
  }
}
