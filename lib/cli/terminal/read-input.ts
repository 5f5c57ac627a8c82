import { MAX_KEY_BYTES, toText } from "../../../lambda/contract/access-key";
import type { Terminal } from "./terminal";

const SAY_SO_AFTER_MS = 2000;

/** A script or an editor may leave a pipe open, and a silent wait would look like a hang. */
export async function readPipe(
  { stdin, progress }: Terminal,
  awaited: string,
  otherWay: string,
): Promise<Buffer> {
  const notice = `Waiting for ${awaited} on standard input, until that is closed. Close it, or press Ctrl-C and ${otherWay}.`;
  const reminder = setTimeout(() => progress(notice), SAY_SO_AFTER_MS);
  try {
    return await readInput(stdin);
  } finally {
    clearTimeout(reminder);
  }
}

/** Stops reading just past the size limit, so that an endless input is refused too. */
export async function readInput(stream: AsyncIterable<Buffer | string>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    chunks.push(Buffer.from(chunk));
    size += Buffer.byteLength(chunk);
    if (size > MAX_KEY_BYTES) break;
  }
  return Buffer.concat(chunks);
}

export function isEmpty(input: Buffer): boolean {
  return input.length <= MAX_KEY_BYTES && toText(input).trim() === "";
}
