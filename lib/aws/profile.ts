import { printable } from "../../lambda/contract/errors";
import { readSetting } from "./config-files";

type Environment = Record<string, string | undefined>;

export interface Profile {
  readonly name: string;
  readonly namedBy:
    | "--profile"
    | "cdk.json"
    | "AWS_PROFILE"
    | "AWS_DEFAULT_PROFILE"
    | "the AWS SDK's default";
}

export const DEFAULT_PROFILE: Profile = { name: "default", namedBy: "the AWS SDK's default" };

export function profileOfTheSdk(): Profile {
  const name = process.env.AWS_PROFILE;
  return name ? { name, namedBy: "AWS_PROFILE" } : DEFAULT_PROFILE;
}

export function describeProfile({ name, namedBy }: Profile): string {
  return `the profile ${printable(name)} from ${namedBy}`;
}

/**
 * Gives the profile that has this setting. A profile that assumes a role is followed to the profile
 * that its credentials come from.
 */
export function profileWith(setting: string, first: string, env: Environment): string | undefined {
  const visited = new Set<string>();
  let name: string | undefined = first;
  while (name && !visited.has(name)) {
    if (readSetting(name, setting, env)) return name;
    visited.add(name);
    name = readSetting(name, "source_profile", env);
  }
  return undefined;
}
