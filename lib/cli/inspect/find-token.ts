import { Failure } from "../../errors/failure";

export interface PastedToken {
  readonly text: string;
  readonly header: Readonly<Record<string, unknown>>;
  readonly claims: Readonly<Record<string, unknown>>;
  readonly signature: string;
}

/** Finds the one token in whatever was pasted: a header, a curl line, JSON, wrapped lines. */
export function findToken(pasted: string): PastedToken {
  const joined = pasted
    .split("\n")
    // A line that begins with a header's name does not continue a wrapped token, so a space keeps
    // it apart.
    .map((line) => line.trim().replace(/^[\w-]+:/, " $&"))
    .join("")
    .replace(/bearer(?:%20)?/gi, " ");
  const asPasted = tokensIn(pasted);
  // A line break may end the token or wrap it. A signature of the right length tells which.
  const whole = asPasted.length > 0 && asPasted.every(({ signature }) => signature.length >= 43);
  const unwrapped = whole ? [] : tokensIn(joined);
  const [token, other] = unwrapped.length > 0 ? unwrapped : asPasted;

  if (other) throw new Failure("There is more than one token here. Inspect one at a time.");
  if (token) return token;
  throw new Failure(
    "There is no token here. A token is three base64url parts joined by dots, the first two of them " +
      "JSON objects, and it begins with eyJ. Copy the whole value after Bearer. " +
      "If undefined, None or nothing stands there, the sender had no token. For a file, use: inspect < token.txt",
  );
}

function tokensIn(text: string): PastedToken[] {
  const tokens = new Map<string, PastedToken>();
  for (const word of text.split(/[^\w.+/=-]+/)) {
    const [first = "", claimsPart = "", signature] = word.split(".");
    if (signature === undefined) continue;
    // A pasted `TOKEN=eyJ…` is one word, so drop the variable's name. A trailing `=` is padding.
    const headerPart = first.split(/=(?=[^=])/).at(-1) ?? "";
    const header = decode(headerPart);
    const claims = header && decode(claimsPart);
    const token = `${headerPart}.${claimsPart}.${signature}`;
    if (header && claims) tokens.set(token, { text: token, header, claims, signature });
  }
  return [...tokens.values()];
}

function decode(part: string): Record<string, unknown> | undefined {
  try {
    const json = Buffer.from(part, "base64url").toString().trim();
    return json.startsWith("{") ? JSON.parse(json) : undefined;
  } catch {
    return undefined;
  }
}
