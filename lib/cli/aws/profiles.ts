import { parseKnownFiles } from "@smithy/core/config";
import { printable } from "../../../lambda/contract/errors";

/** The settings of each profile in the AWS config and credentials files. */
export type Profiles = Record<string, Record<string, string | undefined> | undefined>;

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

export function readProfiles(): Promise<Profiles> {
  return parseKnownFiles({ ignoreCache: true });
}

export function describeProfile({ name, namedBy }: Profile): string {
  return `the profile ${printable(name)} from ${namedBy}`;
}

/**
 * Gives the profile that has one of these settings. A profile that assumes a role is followed to the
 * profile that its credentials come from.
 */
export function profileWith(
  settings: readonly string[],
  first: string,
  profiles: Profiles,
): string | undefined {
  const visited = new Set<string>();
  let name: string | undefined = first;
  while (name && !visited.has(name)) {
    const profile: Profiles[string] = profiles[name];
    if (settings.some((setting) => profile?.[setting])) return name;
    visited.add(name);
    name = profile?.source_profile;
  }
  return undefined;
}
