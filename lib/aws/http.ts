/** Anything but a JSON object gives `{}`. The parser's error would quote the text, a token perhaps. */
export function parseAnswer(text: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(text) };
  } catch {
    return {};
  }
}
