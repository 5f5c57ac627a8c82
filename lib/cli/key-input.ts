import { createReadStream } from "node:fs";
import { type AccessKey, fieldNamed, readAccessKey } from "../../lambda/contract/access-key";
import { nameOf } from "../../lambda/contract/errors";
import { Failure } from "../aws/errors";
import { promptForKey } from "./prompt";
import { readInput } from "./read-input";
import { progressOn, type Terminal } from "./terminal";
import { UsageError } from "./usage-error";

const FILE_TROUBLE = new Map([
  ["ENOENT", "there is no such file"],
  ["EISDIR", "it is a folder"],
  ["EACCES", "permission denied"],
]);

/** From `--key` if given, else from the DOORDASH_* variables, else from a hidden prompt. */
export async function obtainKey(file: string | undefined, terminal: Terminal): Promise<AccessKey> {
  if (file !== undefined) return readKeyFile(file, terminal);
  const variables = keyVariables(terminal);
  if (variables) {
    progressOn(terminal)("Reading the access key from the DOORDASH_* variables.");
    return readAccessKey(variables);
  }
  if (terminal.stdin.isTTY) return readKeyFile("-", terminal);
  throw new UsageError(
    "No access key was given. Use --key FILE, or --key - for standard input, or set " +
      "DOORDASH_DEVELOPER_ID, DOORDASH_KEY_ID and DOORDASH_SIGNING_SECRET.",
  );
}

/** The key's variables as JSON, or nothing if none is set. */
export function keyVariables({ env }: Terminal): string | undefined {
  const found = Object.entries(env).filter(
    ([name, value]) => value && name.startsWith("DOORDASH_") && fieldNamed(name),
  );
  return found.length > 0 ? JSON.stringify(Object.fromEntries(found)) : undefined;
}

export async function readKeyFile(file: string, terminal: Terminal): Promise<AccessKey> {
  if (file === "-") {
    return readAccessKey(
      await (terminal.stdin.isTTY ? promptForKey(terminal) : readInput(terminal.stdin)),
    );
  }
  const bytes = await readInput(createReadStream(file)).catch((error: unknown) => {
    if (/^\s*\{|signing.?secret\W*[:=]/i.test(file)) {
      throw new UsageError(
        "--key takes a file's name, never the key: arguments show in ps and in history.",
      );
    }
    const cause = FILE_TROUBLE.get(nameOf(error)) ?? nameOf(error);
    throw new Failure(
      `Cannot read ${file}: ${cause}. Give --key a file that holds the access key.`,
    );
  });
  return readAccessKey(bytes);
}
