import { readConfigFiles } from "../../aws/config-files";
import { Failure } from "../../failure/failure";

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
    if (profile !== "default" && !profilesIn(readConfigFiles(env)).includes(profile)) {
      throw new Failure(
        `There is no AWS profile ${profile}. See its name in: aws configure list-profiles`,
      );
    }
    env.AWS_PROFILE = profile;
    for (const name of ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"]) {
      delete env[name];
    }
  }
  const chosen = region || env.AWS_REGION || env.AWS_DEFAULT_REGION;
  if (chosen) env.AWS_REGION = chosen;
  // The SDK's notice about its own future releases is nothing that an operator can act on here.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
}

function profilesIn(files: string): (string | undefined)[] {
  return [...files.matchAll(/^\s*\[\s*(?:profile\s+)?["']?(.+?)["']?\s*\]/gm)].map(
    ([, name]) => name,
  );
}
