import { MAX_KEY_BYTES, toText } from "../../../lambda/contract/access-key";
import { tokenSha256 } from "../../../lambda/contract/token";
import { Failure, UsageError } from "../../errors/failure";
import type { Command } from "../command";
import { keyOption } from "../flags";
import { findToken } from "../inspect/find-token";
import { headerFindings } from "../inspect/header";
import { brokenRules, isUuid } from "../inspect/rules";
import { signatureFindings } from "../inspect/signature";
import { readKey } from "../terminal/key-input";
import { isEmpty, readInput, readPipe } from "../terminal/read-input";
import type { Terminal } from "../terminal/terminal";

export const inspect: Command<{ key?: string }> = {
  usage: "inspect [token...]",
  description: "list each of DoorDash's rules that a token breaks, with the fix",
  help: ["--key key.json < token.txt"],
  options: () => [keyOption("check the signature and the ids against this access key")],

  async run({ key: keyFile }, terminal, words) {
    const argument = words.length === 0 || words.join() === "-" ? undefined : words.join(" ");
    if (argument === undefined && keyFile === "-") {
      throw new UsageError(
        "Standard input can give the token or the key, not both. Give the token as an argument.",
      );
    }
    const key = keyFile === undefined ? undefined : (await readKey(keyFile, terminal)).key;
    const input = argument ?? (await readToken(terminal));
    if (input.length > MAX_KEY_BYTES) {
      throw new Failure("The input is over 64 KiB. Give only the token.");
    }

    const pasted = toText(input);
    const token = findToken(pasted);
    const findings = [
      ...headerFindings(pasted, token),
      ...brokenRules(token, terminal.clock()),
      ...signatureFindings(token, key),
    ];
    const sha256 = tokenSha256(token.text);
    const keyId = isUuid(token.claims.kid) ? token.claims.kid : null;

    const lines = [`SHA-256  ${sha256}`, ...(keyId ? [`Key id   ${keyId}`] : []), ""];
    for (const { problem, fix } of findings) lines.push(`- ${problem}`, `  Fix: ${fix}`);
    if (findings.length === 0) lines.push("The token keeps DoorDash's documented rules.");
    if (!key) lines.push("Who signed it was not checked. Add --key FILE for that.");
    return {
      text: lines.join("\n"),
      json: { sha256, keyId, signatureChecked: key !== undefined, findings },
      failed: findings.length > 0,
    };
  },
};

async function readToken(terminal: Terminal): Promise<Buffer> {
  const { stdin, progress } = terminal;
  if (stdin.isTTY) progress("Paste the token, then press Enter and Ctrl-D.");
  const input = stdin.isTTY
    ? await readInput(stdin)
    : await readPipe(terminal, "the token", "use: inspect < token.txt");
  if (!isEmpty(input)) return input;
  throw new Failure(
    "There is no token here. Standard input is empty. For a file, use: inspect < token.txt",
  );
}
