const PREFIX = "doordash-jwt-";

/**
 * Without `--no-install`, npx could fetch a stranger's package of this name, and the user would
 * hand it a key.
 */
export const RUN_THE_CLI = "npx --no-install doordash-jwt";

/** The name of an environment's stack, and of its function. */
export function deploymentName(environment: string): string {
  return PREFIX + environment;
}

/** The reverse of `deploymentName`, for a name that has that form. */
export function environmentOf(functionName: string): string | undefined {
  return functionName.startsWith(PREFIX) ? functionName.slice(PREFIX.length) : undefined;
}

/** The name in a function's or a secret's ARN. It leaves out an alias, which is often `live` in every stage. */
export function ownNameOf(nameOrArn: string): string {
  return nameOrArn.replace(/^.*:(?:function|secret):/, "").replace(/:.*/, "");
}

export function setKeyCommand(functionName: string, region: string | undefined): string {
  const environment = environmentOf(functionName);
  const target = environment ? `--env ${environment}` : `--function ${functionName}`;
  return `${RUN_THE_CLI} set-key ${target}${region ? ` --region ${region}` : ""}`;
}

/** The region in an ARN. A plain name has none. */
export function regionOf(nameOrArn: string): string | undefined {
  return nameOrArn.startsWith("arn:") ? nameOrArn.split(":")[3] : undefined;
}

export function accountOf(arn: string): string | undefined {
  return arn.split(":")[4];
}
