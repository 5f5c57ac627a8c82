import { version } from "aws-cdk-lib/package.json";

/** Before this, the CDK has no nodejs24.x, or grants only half of what a URL's caller needs. */
export const OLDEST_CDK = "2.224.0";

/** The package allows any aws-cdk-lib beside it, as a project may want only the client. */
export function checkCdkVersion(path: string): void {
  if (version.localeCompare(OLDEST_CDK, "en", { numeric: true }) >= 0) return;
  throw new Error(
    `${path}: doordash-jwt needs aws-cdk-lib ${OLDEST_CDK} or later, and this is ${version}. Upgrade it.`,
  );
}
