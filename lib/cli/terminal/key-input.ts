import { createReadStream } from "node:fs";
import { nameOf } from "../../../lambda/contract/errors";
import { Failure, UsageError } from "../../errors/failure";
import { type FoundKey, findKey, findKeyInVariables } from "../key-reader/find-key";
import { promptForKey } from "./prompt";
import { isEmpty, readInput, readPipe } from "./read-input";
import type { Terminal } from "./terminal";

const FILE_TROUBLE = new Map([
  ["ENOENT", "there is no such file"],
  ["EISDIR", "it is a folder"],
  ["EACCES", "permission denied"],
]);

interface GivenKey extends FoundKey {
  /**
   * The key came from the shell's variables, where it may have been for long, and for another
   * purpose.
   */
  readonly fromVariables: boolean;
}

/** From `--key` if given, else from the shell's variables, else from a hidden prompt if there is a terminal. */
export async function obtainKey(
  file: string | undefined,
  terminal: Terminal,
): Promise<GivenKey | undefined> {
  const inShell = file === undefined ? findKeyInVariables(terminal.env) : undefined;
  if (!inShell && file === undefined && !terminal.stdin.isTTY) return undefined;
  const found = inShell ?? findKey(await readKey(file ?? "-", terminal));
  const { progress } = terminal;
  if (inShell) progress(`Taking key ${found.key.keyId} from the shell's DOORDASH_* variables.`);
  if (!found.areNamedAlike) {
    progress(`${whereItStood(found)} They are not named alike, so check that each is DoorDash's.`);
  }
  if (found.passedOver.length > 0) {
    progress(`Passing over ${found.passedOver.join(", ")}, for ${found.places.join(", ")}.`);
  }
  return { ...found, fromVariables: inShell !== undefined };
}

export function whereItStood({ places }: FoundKey): string {
  return `The key's three values are ${places.join(", ")}.`;
}

async function readKey(file: string, terminal: Terminal): Promise<string | Buffer> {
  if (file === "-" && terminal.stdin.isTTY) return promptForKey(terminal);
  const input =
    file === "-"
      ? await readPipe(terminal, "the access key", "give --key a file")
      : await readKeyFile(file);
  if (!isEmpty(input)) return input;
  const cause =
    file === "-"
      ? "Standard input is empty. If a command feeds it, check that command."
      : `${file} is empty.`;
  throw new Failure(
    `There is no access key here. ${cause} A key takes all of developer_id, key_id and signing_secret.`,
  );
}

function readKeyFile(file: string): Promise<Buffer> {
  return readInput(createReadStream(file)).catch((error: unknown) => {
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
}
