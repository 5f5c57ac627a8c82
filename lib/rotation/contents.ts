import { fieldNamed, toText } from "../../lambda/contract/access-key";
import { QUOTED } from "../../lambda/contract/named-values";

/** A value in a version of the secret, under the names that lead to it. */
export interface NamedValue {
  readonly path: readonly string[];
  readonly value: string;
}

const COMMENT_LINE = /^[ \t]*(?:#|\/\/).*/gm;
const FIELD = "(?:doordash|dd)?[-_. ]?(?:developer[-_. ]?id|key[-_. ]?id|signing[-_. ]?secret)";
const BEFORE_ITS_VALUE = String.raw`["'\u201d]?(?:\s*[:=]>?[ \t]*|\s+(?=[\w+/-]{32}))`;
const PART_OF_A_KEY = new RegExp(
  String.raw`(?<![\w./-])["'\u201c]?(${FIELD})${BEFORE_ITS_VALUE}(${QUOTED}|[^\s,;&}]*)`,
  "i",
);
const HEADS_A_SECTION = /^[[<][\w .-]+[\]>]$|(?::|=>?) ?["']?[{[(]?(?: (?:#|\/\/).*)?$/;
/** As in `a=b`, `a: b`, `<a>b`, `'a', 'b'` and `A_B c`. */
const HAS_A_VALUE = /[:=>\t].|["'], ?["']|_[a-z]{1,30} ./i;
const LOOSE_PARTS = /^(?:(?:[\da-f-]{36}|[\w+/-]{43}=?),?)+$/i;
/** Only plain words are taken for a name, so that no piece of a password is shown as one. */
const WORDS = "(?:[A-Z]{2,}|[A-Z]?[a-z]{2,}(?:[A-Z][a-z]+)*)(?![A-Za-z])";
const NAME = new RegExp(
  String.raw`^[\s"'\u201c{[<,;]*(?:export |\$env:)?(${WORDS}(?:[-_.](?:${WORDS}|\d+))*)["'\u201d]?(?:[\s:=>\]]|$)`,
);

/** All that a version holds, in whichever form it was saved. */
export function namedValuesIn(stored: string | Uint8Array): NamedValue[] {
  const text = toText(stored);
  try {
    return inJson(parseExactly(text), []);
  } catch {
    // JSON that was encoded twice and then damaged still has its backslashes.
    return inText(text.replace(/(?<!\\)\\+"/g, '"'));
  }
}

/** Gives long numbers as strings, as two that differ may round to the same. */
function parseExactly(text: string): unknown {
  JSON.parse(text); // The scan below is safe only on valid JSON.
  const stringOrNumber = /"(?:\\.|[^"\\])*"|(-?\d[\d.e+-]{15,})/gi;
  return JSON.parse(text.replace(stringOrNumber, (all, number) => (number ? `"${number}"` : all)));
}

function inJson(json: unknown, path: string[]): NamedValue[] {
  const members = typeof json === "object" && json !== null ? Object.entries(json) : [];
  if (members.length > 0) return members.flatMap(([name, value]) => inJson(value, [...path, name]));

  // A string may be the whole text encoded once more, or the key under one name.
  const inner = typeof json === "string" ? namedValuesIn(json) : [];
  const fields = new Set(inner.flatMap(({ path }) => fieldNamed(path.at(-1) ?? "") ?? []));
  if (path.length > 0 && fields.size < 3) return [{ path, value: JSON.stringify(json) }];
  return inner.map((value) => ({ ...value, path: [...path, ...value.path] }));
}

/** No grammar fits every text. So the key's parts are taken out, and each line that is left counts. */
function inText(text: string): NamedValue[] {
  const pieces = text.replace(COMMENT_LINE, "").split(PART_OF_A_KEY);
  const lineEnd = /^\W*\{/.test(text) ? /[\n,]/ : /\n| (?=[A-Z][A-Z_]+=)|(?<=>)(?=<)/;
  const parts: NamedValue[] = [];
  const others: NamedValue[] = [];
  let header = "";
  let isSure = false;

  // The pieces come in threes: other text, a field's name, and its value.
  for (let n = 0; n < pieces.length; n += 3) {
    const [before = "", field, value = ""] = pieces.slice(n, n + 3);
    const lines = before
      .replace(COMMENT_LINE, "")
      .split(lineEnd)
      .map((line) => line.trim());
    // A line that has no name of its own goes on with the value above it.
    let name: string | undefined;
    for (const line of lines.filter((line) => /[^\s"'{}[\](),;-]/.test(line))) {
      const isHeader = HEADS_A_SECTION.test(line);
      const hasAValue = HAS_A_VALUE.test(line);
      if (isHeader) header = line;
      else isSure ||= hasAValue || (header !== "" && name !== undefined);
      if (isHeader || hasAValue || !name) name = NAME.exec(line)?.[1] ?? name;
      if (!isHeader) others.push({ path: [name ?? "(no name)"], value: `${header}\n${line}` });
    }
    const section = header ? [NAME.exec(header)?.[1] ?? "(no name)"] : [];
    if (field) parts.push({ path: [...section, field.trim()], value });
  }

  // One loose line is a title. Loose ids and secrets are what is left of a damaged key.
  const loose = others.map(({ value }) => value.trim()).filter((line) => !LOOSE_PARTS.test(line));
  return isSure || new Set(loose).size > 1 ? [...parts, ...others] : parts;
}
