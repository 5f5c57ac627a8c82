import { version } from "aws-cdk-lib/package.json";

/** Before this, the CDK has no nodejs24.x, or grants only half of what a URL's caller needs. */
export const OLDEST_CDK = "2.224.0";

/**
 * Throws if the project's aws-cdk-lib is too old for the construct. package.json cannot demand a
 * version, because that would also stop projects that use only the client.
 */
export function checkCdkVersion(path: string): void {
  if (version.localeCompare(OLDEST_CDK, "en", { numeric: true }) >= 0) return;
  throw new Error(
    `${path}: doordash-jwt needs aws-cdk-lib ${OLDEST_CDK} or later, and this is ${version}. Upgrade it.`,
  );
}
