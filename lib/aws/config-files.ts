/** The text of the AWS config and credentials files. As in the SDK, one that cannot be read is empty. */
export function readConfigFiles(env: Record<string, string | undefined>): string {
  const { existsSync, readFileSync } = process.getBuiltinModule("fs");
  const read = (file: string): string => {
    try {
      const path = file.replace(/^~/, () => env.HOME || process.getBuiltinModule("os").homedir());
      return existsSync(path) ? readFileSync(path, "utf8") : "";
    } catch {
      return "";
    }
  };
  const files = [
    env.AWS_CONFIG_FILE || "~/.aws/config",
    env.AWS_SHARED_CREDENTIALS_FILE || "~/.aws/credentials",
  ];
  return files.map(read).join("\n");
}

/** The lines of a profile in both files, or nothing if neither has it. */
export function readProfile(
  name: string,
  env: Record<string, string | undefined>,
): string | undefined {
  const sections = readConfigFiles(env)
    .split(/^\s*\[/m)
    .filter((section) => /^\s*(?:profile\s+)?["']?(.+?)["']?\s*\]/.exec(section)?.[1] === name);
  return sections.length > 0 ? sections.join("\n") : undefined;
}

/** One setting of a profile, such as its `region`. */
export function readSetting(
  profile: string,
  setting: string,
  env: Record<string, string | undefined>,
): string | undefined {
  const line = new RegExp(`^[ \\t]*${setting}[ \\t]*=[ \\t]*(\\S+)`, "m");
  return line.exec(readProfile(profile, env) ?? "")?.[1];
}
