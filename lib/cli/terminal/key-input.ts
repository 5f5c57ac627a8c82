import { createReadStream } from "node:fs";
import type { AccessKey } from "../../../lambda/contract/access-key";
import { nameOf } from "../../../lambda/contract/errors";
import { Failure, UsageError } from "../../errors/failure";
import { type FoundKey, findKey } from "../key-reader/find-key";
import { promptForKey } from "./prompt";
import { isEmpty, readInput, readPipe } from "./read-input";
import { type Terminal, withoutControls } from "./terminal";

const FILE_TROUBLE = new Map([
  ["ENOENT", "there is no such file"],
  ["EISDIR", "it is a folder"],
  ["EACCES", "permission denied"],
]);

const SAYS_DOORDASH = /door_?dash|^DD_/i;
const NAMES_A_KEY = /(?:developer|key)_?id|signing_?(?:secret|key)/i;

/** Reads the file, or else standard input, which on a terminal is a hidden prompt. */
export async function readKey(file: string | undefined, terminal: Terminal): Promise<FoundKey> {
  if (file !== undefined && file !== "-") return findKey(await readKeyFile(file));
  if (terminal.stdin.isTTY) return findKey(await promptForKey(terminal));
  const input = await readPipe(terminal, "the access key", "give --key a file");
  if (!isEmpty(input)) return findKey(input);
  if (file === "-")
    throw noKey("Standard input is empty. If a command feeds it, check that command.");
  throw new UsageError(
    "No access key was given. Use --key FILE, or pipe the key in. The shell's variables are not read, " +
      "because they outlive their key. If you mean them, put this before the command: env | grep '^DOORDASH_' |",
  );
}

/** Gives nothing if no variable that says DoorDash is a part of a key. */
export function keyInVariables({ env, progress }: Terminal): AccessKey | undefined {
  const ours = Object.entries(env).filter(([name, value]) => value && SAYS_DOORDASH.test(name));
  if (!ours.some(([name]) => NAMES_A_KEY.test(name))) return undefined;
  const { key } = findKey(ours.map(([name, value]) => `${name}=${value}`).join("\n"));
  progress(`Taking key ${key.keyId} from the shell's DOORDASH_* variables.`);
  return key;
}

async function readKeyFile(file: string): Promise<Buffer> {
  const name = withoutControls(file);
  const input = await readInput(createReadStream(file)).catch((error: unknown) => {
    if (/^\s*\{|=.*\n|signing.?secret\W*[:=]/i.test(file)) {
      throw new UsageError(
        "--key takes a file's name, never the key: arguments show in ps and in history.",
      );
    }
    const cause = FILE_TROUBLE.get(nameOf(error)) ?? nameOf(error);
    throw new Failure(
      `Cannot read ${name}: ${cause}. Give --key a file that holds the access key.`,
    );
  });
  if (isEmpty(input)) throw noKey(`${name} is empty.`);
  return input;
}

function noKey(cause: string): Failure {
  return new Failure(
    `There is no access key here. ${cause} A key takes all of developer_id, key_id and signing_secret.`,
  );
}
