/**
 * Whether the word stands anywhere in the AWS config or credentials file. This lets the client do
 * without the SDK, which is slow to load, where no profile can have such a setting.
 */
export function configMentions(word: string): boolean {
  const { env } = process;
  const files = [
    env.AWS_CONFIG_FILE || "~/.aws/config",
    env.AWS_SHARED_CREDENTIALS_FILE || "~/.aws/credentials",
  ];
  return files.some((file) => textOf(file).includes(word));
}

/** As in the SDK, a file that cannot be read is empty. */
function textOf(file: string): string {
  const { existsSync, readFileSync } = process.getBuiltinModule("fs");
  try {
    const path = file.replace(
      /^~/,
      () => process.env.HOME || process.getBuiltinModule("os").homedir(),
    );
    return existsSync(path) ? readFileSync(path, "utf8") : "";
  } catch {
    return "";
  }
}
