// This file decides whether a stored key still opens. The CLI's reader borrows from it, but it must
// never change for the CLI's sake.

// Curled quotes are written as escapes, because one character beyond ASCII makes the whole bundle
// slower to parse. The closing quote is optional, so that a match never fails after a long run,
// which keeps the scan linear.
export const QUOTED = String.raw`"(?:[^"\\\n]|\\.)*"?|(?<!\w)'[^'\n]*'?|[\u201c\u201d\u201e][^\u201c\u201d\n]*[\u201c\u201d]?`;
export const COMMENT = String.raw`(?<!\S)(?:#|//).*`;
const WORD = String.raw`[\w.-]+(?: (?:id|secret)\b)?`;
const BARE = String.raw`[^\s,;}]*`;
// A copy from a web page or a table has a label, then only white space, then the value.
const AFTER_LABEL = String.raw`:?\s+([\w+/-]{32,}=*)(?!\S)`;

const NAME = new RegExp(`${COMMENT}|(${QUOTED})|(${WORD})`, "gi");
const VALUE = new RegExp(
  String.raw`${AFTER_LABEL}|\s*[:=]>?(?:\s*(${QUOTED})|[^\S\n]*(${BARE}))`,
  "y",
);

/** How many times a text may have been wrapped in quotes on its way here. */
export const MAX_WRAPPINGS = 3;

/**
 * Finds the values of some names in anything that pairs names with values: JSON, .env, shell, YAML,
 * labelled lines. Unlike a parser for one of those, it sees a name that comes twice.
 *
 * @param recognize gives the field that a name stands for, if any
 */
export function findNamedValues<Field>(
  text: string,
  recognize: (name: string) => Field | undefined,
  wrappings: number = MAX_WRAPPINGS,
): [Field, string][] {
  const found: [Field, string][] = [];
  const strings: string[] = [];
  NAME.lastIndex = 0;
  for (let name = NAME.exec(text); name; name = NAME.exec(text)) {
    const [, quoted, word = ""] = name;
    const label = quoted ? unquote(quoted) : word;
    if (quoted) strings.push(label);
    const field = recognize(label);
    if (field === undefined) continue;
    VALUE.lastIndex = NAME.lastIndex;
    const value = VALUE.exec(text);
    if (!value) continue;
    NAME.lastIndex = VALUE.lastIndex;
    found.push([field, value[2] ? unquote(value[2]) : (value[1] ?? value[3] ?? "")]);
  }
  if (found.length > 0 || wrappings === 0) return found;
  return strings.flatMap((inner) => findNamedValues(inner, recognize, wrappings - 1));
}

export function unquote(quoted: string): string {
  try {
    if (quoted.includes("\\")) return JSON.parse(quoted);
  } catch {
    // Not a JSON string, so its backslashes stand for themselves.
  }
  return quoted.slice(1).replace(/["'\u201c\u201d]$/, "");
}
