import { type Field, fieldNamed, toText } from "../../lambda/contract/access-key";
import { COMMENT, QUOTED } from "../../lambda/contract/named-values";

/** A value in a version of the secret, under the names that lead to it. */
export interface NamedValue {
  readonly path: readonly string[];
  readonly value: string;
}

/** As in `DB_PASSWORD`, `Key ID` and `$env:TOKEN`. */
const NAME = String.raw`(?<![\w.+/-])(?:[a-z]{1,20} ){0,2}\w[\w.-]{0,99}(?::\w{1,30}(?= ?=))?`;
/** An = at the end of a line is the padding of base64. A > ends an XML tag. */
const SEPARATOR = String.raw`["'\u201d]?(?: *:| +=>?|=>?(?!=|"?$))|(?<=<\S{1,99})>(?=[^<\s])`;

/** All that a version holds, in whichever form it was saved. */
export function namedValuesIn(stored: string | Uint8Array): NamedValue[] {
  const text = toText(stored);
  try {
    return inJson(JSON.parse(text), []);
  } catch {
    // JSON that was encoded twice and then damaged still has its backslashes.
    return inText(text.replace(/(?<!\\)\\+"/g, '"'));
  }
}

/** The part of the key that the function takes this value for. */
export function fieldOf({ path }: NamedValue): Field | undefined {
  const words = path.at(-1)?.split(/[ :]/) ?? [];
  return fieldNamed(words.slice(-1).join("")) ?? fieldNamed(words.slice(-2).join(""));
}

function inJson(json: unknown, path: string[]): NamedValue[] {
  const members = typeof json === "object" && json !== null ? Object.entries(json) : [];
  if (members.length > 0) return members.flatMap(([name, value]) => inJson(value, [...path, name]));

  // A string may be the whole text encoded once more, or the key under one name.
  const inner = typeof json === "string" ? namedValuesIn(json) : [];
  if (path.length > 0 && new Set(inner.flatMap((value) => fieldOf(value) ?? [])).size < 3) {
    return [{ path, value: JSON.stringify(json) }];
  }
  return inner.map((value) => ({ ...value, path: [...path, ...value.path] }));
}

/** A name owns all the text up to the next name, so that no change to a value goes unseen. */
function inText(text: string): NamedValue[] {
  // Where only white space follows the key's own labels, the same may follow any other label.
  const gap = /key.?id(\s+)[\w-]{36}/i.exec(text)?.[1] ?? "(?!)";
  const names = new RegExp(`${COMMENT}|(${NAME})(?:${SEPARATOR}|${gap}) *`, "gim");
  // A value is skipped whole, so that no piece of it is taken for a name, and shown.
  const valueUpTo = (end: string): RegExp => new RegExp(`(?=["']?[{[])|${QUOTED}|${end}`, "y");
  const partOfKey = valueUpTo(String.raw`[^\s,;&<}]*`);
  const other = valueUpTo(/^\W*\{/.test(text) ? "[^\n,]*" : ".*?(?= [A-Z][A-Z_]+=|\n|$)");

  const found: NamedValue[] = [];
  for (let match = names.exec(text); match; ) {
    const [name, start] = [match[1], names.lastIndex];
    const named = { path: [name ?? ""], value: "" };
    const skip = fieldOf(named) ? partOfKey : other;
    skip.lastIndex = start;
    const skipped = skip.exec(text)?.[0] ?? "";
    names.lastIndex += skipped.length;
    match = names.exec(text);
    const owned = fieldOf(named) ? skipped : text.slice(start, match?.index);
    // A name that owns only punctuation heads a section.
    const value = owned.match(/[^\s"'{}[\],;-](?:.*[^\s"'{}[\],;])?/s)?.[0];
    if (name && value) found.push({ ...named, value });
  }
  return found;
}
