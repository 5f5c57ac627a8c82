import { MAX_KEY_BYTES, toText } from "../../../lambda/contract/access-key";

/** Stops just past the size that its readers refuse, so that an endless input ends too. */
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
