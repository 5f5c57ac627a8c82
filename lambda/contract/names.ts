const PREFIX = "doordash-jwt-";

/** The name of an environment's stack, and of its function. */
export function deploymentName(environment: string): string {
  return PREFIX + environment;
}

/** `--no-install` keeps npx from fetching a stranger's package of this name, to hand it a key. */
export function setKeyCommand(functionName: string, region: string | undefined): string {
  const target = functionName.startsWith(PREFIX)
    ? `--env ${functionName.slice(PREFIX.length)}`
    : `--function ${functionName}`;
  return `npx --no-install doordash-jwt set-key ${target}${region ? ` --region ${region}` : ""}`;
}

/** The region in an ARN. A plain name has none. */
export function regionOf(nameOrArn: string): string | undefined {
  return nameOrArn.startsWith("arn:") ? nameOrArn.split(":")[3] : undefined;
}

export function accountOf(arn: string): string | undefined {
  return arn.split(":")[4];
}
