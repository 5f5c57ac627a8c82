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

/**
 * A paste arrives in bursts, so the prompt waits this long for more. Anything that came after the
 * prompt had ended would go to the shell, and be shown.
 */
const QUIET_MS = 200;

/** Reads any number of lines without showing them. */
export function promptForKey({ stdin, stderr }: Terminal): Promise<string> {
  stdin.setRawMode?.(true);
  stderr("Paste the access key, then press Enter. Nothing is shown; an empty line ends it: ");

  return new Promise((resolve, reject) => {
    let text = "";
    let quiet: NodeJS.Timeout | undefined;

    function stopReading(): void {
      clearTimeout(quiet);
      stdin.off("data", onData).off("end", finish).pause();
      stdin.setRawMode?.(false);
      stderr("\n");
    }

    function finish(): void {
      stopReading();
      resolve(text);
    }

    function cancel(): void {
      stopReading();
      reject(new Declined("Cancelled. Nothing was changed."));
    }

    function finishIfComplete(): void {
      if (isComplete(text)) finish();
    }

    function onData(chunk: string): void {
      clearTimeout(quiet);
      for (const character of withoutPasteMarks(chunk)) {
        if (character === CTRL_C) {
          cancel();
          return;
        }
        if (character === CTRL_D) {
          finish();
          return;
        }
        text = afterTyping(character, text);
      }
      quiet = setTimeout(finishIfComplete, QUIET_MS);
    }

    stdin.setEncoding("utf8").on("data", onData).on("end", finish);
  });
}

/** A terminal may put these marks around pasted text. */
function withoutPasteMarks(chunk: string): string {
  return PASTE_MARKS.reduce((rest, mark) => rest.replaceAll(mark, ""), chunk);
}

/** In raw mode, the terminal leaves the editing of the line to us. */
function afterTyping(character: string, text: string): string {
  if (character === CTRL_U) return "";
  if (BACKSPACES.includes(character)) return text.slice(0, -1);
  return text + character;
}

/** Anything but a yes is a no, and so are Ctrl-C and Ctrl-D. */
export async function confirm(
  question: string,
  { stdin, stderr, echo }: Terminal,
): Promise<boolean> {
  // With `terminal: true`, readline treats Ctrl-C as the end of its input. Otherwise Ctrl-C would
  // end the process.
  const output = new PassThrough({ encoding: "utf8" }).on("data", echo);
  const lines = createInterface({ input: stdin, output, terminal: true, prompt: "[y/N] " });
  // The question is not a part of readline's prompt, because readline garbles a prompt that wraps.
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
  const endsWithAnEmptyLine = text === "\n" || text.endsWith("\n\n");
  if (endsWithAnEmptyLine) return true;
  const isJson = text.trimStart().startsWith("{");
  return isJson ? text.trimEnd().endsWith("}") : holdsAKey(text);
}

function holdsAKey(text: string): boolean {
  try {
    findKey(text);
    return true;
  } catch {
    return false;
  }
}
