import { MAX_KEY_BYTES, toText } from "../../../lambda/contract/access-key";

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
