import { createInterface } from "node:readline";
import { PassThrough } from "node:stream";
import { Declined } from "../../errors/failure";
import { findKey } from "../key-reader/find-key";
import type { Terminal } from "./terminal";

const CTRL_C = "\x03";
const CTRL_D = "\x04";
const CTRL_U = "\x15";
const BACKSPACES = ["\x7f", "\b"];
const PASTE_MARKS = ["\x1b[200~", "\x1b[201~"];

/** A paste comes in bursts. Whatever came after the prompt had ended would go to the shell, in view. */
const QUIET_MS = 200;

/** Reads any number of lines without showing them. */
export function promptForKey({ stdin, stderr }: Terminal): Promise<string> {
  stdin.setRawMode?.(true);
  stderr("Paste the access key, then press Enter. Nothing is shown; an empty line ends it: ");

  return new Promise((resolve, reject) => {
    let text = "";
    let quiet: NodeJS.Timeout | undefined;

    function finish(cancelled: boolean): void {
      clearTimeout(quiet);
      stdin.off("data", onData).off("end", finish).pause();
      stdin.setRawMode?.(false);
      stderr("\n");
      if (cancelled) {
        reject(new Declined("Cancelled. Nothing was changed."));
      } else {
        resolve(text);
      }
    }

    function onData(chunk: string): void {
      clearTimeout(quiet);
      for (const character of PASTE_MARKS.reduce(
        (rest, mark) => rest.replaceAll(mark, ""),
        chunk,
      )) {
        if (character === CTRL_C || character === CTRL_D) {
          finish(character === CTRL_C);
          return;
        }
        if (character === CTRL_U) {
          text = "";
        } else {
          text = BACKSPACES.includes(character) ? text.slice(0, -1) : text + character;
        }
      }
      quiet = setTimeout(() => isComplete(text) && finish(false), QUIET_MS);
    }

    stdin.setEncoding("utf8").on("data", onData).on("end", finish);
  });
}

/** Anything but a yes is a no, and so are Ctrl-C and Ctrl-D. */
export async function confirm(question: string, { stdin, stderr }: Terminal): Promise<boolean> {
  // As a terminal, readline takes Ctrl-C for the end of its input. It would else end the process.
  const output = new PassThrough({ encoding: "utf8" }).on("data", stderr);
  const lines = createInterface({ input: stdin, output, terminal: true, prompt: "[y/N] " });
  // Not in the prompt, as readline cannot tell where a long one wraps.
  stderr(`${question}\n`);
  lines.prompt();
  const { value = "", done } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  if (done) stderr("\n");
  return /^y(?:es)?$/i.test(value.trim());
}

function isComplete(typed: string): boolean {
  const text = typed.replace(/\r\n?/g, "\n");
  if (!text.endsWith("\n")) return false;
  if (text === "\n" || text.endsWith("\n\n")) return true;
  if (text.trimStart().startsWith("{")) return text.trimEnd().endsWith("}");
  try {
    findKey(text);
    return true;
  } catch {
    return false;
  }
}
