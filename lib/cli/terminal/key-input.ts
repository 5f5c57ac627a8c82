import { createReadStream } from "node:fs";
import type { AccessKey } from "../../../lambda/contract/access-key";
import { nameOf } from "../../../lambda/contract/errors";
import { Failure } from "../../failure/failure";
import { findKey, findKeyInVariables } from "../key-reader/find-key";
import { UsageError } from "../usage-error";
import { promptForKey } from "./prompt";
import { readInput } from "./read-input";
import { progressOn, type Terminal } from "./terminal";

const FILE_TROUBLE = new Map([
  ["ENOENT", "there is no such file"],
  ["EISDIR", "it is a folder"],
  ["EACCES", "permission denied"],
]);

interface GivenKey {
  readonly key: AccessKey;
  /** No one has pointed at it: it may have been in the shell for long, and for another purpose. */
  readonly fromVariables: boolean;
}

/** From `--key` if given, else from the shell's variables, else from a hidden prompt if there is a terminal. */
export async function obtainKey(
  file: string | undefined,
  terminal: Terminal,
): Promise<GivenKey | undefined> {
  const key = file === undefined ? findKeyInVariables(terminal.env) : undefined;
  if (key) {
    progressOn(terminal)(`Taking key ${key.keyId} from the shell's DOORDASH_* variables.`);
    return { key, fromVariables: true };
  }
  if (file === undefined && !terminal.stdin.isTTY) return undefined;
  return { key: await readKeyFile(file ?? "-", terminal), fromVariables: false };
}

export async function readKeyFile(file: string, terminal: Terminal): Promise<AccessKey> {
  if (file === "-") {
    return findKey(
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
  return findKey(bytes);
}
