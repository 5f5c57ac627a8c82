// Splits a version of the secret into what it holds. No grammar fits every text, so this guesses
// what has a name. Text that it takes for loose is still reported, so a wrong guess hides nothing.
import { createHash } from "node:crypto";
import { FIELDS, fieldNamed, toText } from "../../lambda/contract/access-key";
import { COMMENT, MAX_WRAPPINGS, QUOTED } from "../../lambda/contract/named-values";
import { HAS_A_VALUE, headingOfTheKeyIn, isHeading, unclosedIn } from "./headings";

export interface Item {
  /** The names that lead to it. */
  readonly path: readonly string[];
  readonly value: string;
  /** It is a comment, a heading or a line of text, and not a named value. */
  readonly isLoose?: true;
}

const FIELD = "(?:doordash|dd)?[-_. ]?(?:developer[-_. ]?id|key[-_. ]?id|signing[-_. ]?secret)";
const SEPARATOR = String.raw`["'\u201d]?(?:\s*[:=]>?[ \t]*|\s+(?=[\w+/-]{32}))`;
const PART_OF_A_KEY = String.raw`(?<![\w./-])["'\u201c]?(${FIELD})${SEPARATOR}(${QUOTED}|[^\s,;&}]*)`;
const COMMENT_OR_PART = new RegExp(`${COMMENT}|${PART_OF_A_KEY}`, "gi");

const COMMENT_LINE = /^(?:#|\/\/)/;
const VARIABLE_NAME = /^[a-z]+(?:_[a-z]+)+$/i;
/** This may be a bare password too, so it counts as a name only for the lines that are indented under it. */
const NAME_WITH_DIGITS = /^[a-z\d]+_\w+$/i;
/**
 * In `App:DoorDash:KeyId`, the text before the key's field is a path. This matches each of its colons
 * except the last, so that the path is not read as a name and a value.
 */
const COLON_IN_A_PATH = /:(?=(?:\w{1,30}:){1,4}$)/g;
/** Only plain words are taken for a name, so that no piece of a password is shown as one. */
const PLAIN_WORD = "(?:[A-Z]{2,}|[A-Z]?[a-z]{2,}(?:[A-Z][a-z]+)*)(?![A-Za-z])";
const LEADING_NAME = new RegExp(
  String.raw`^[\s"'\u201c{[<,;]*(?:export |\$env:)?(${PLAIN_WORD}(?:[-_.](?:${PLAIN_WORD}|\d+))*)["'\u201d]?(?:[\s:=>\]]|$)`,
);
const NO_NAME = "(no name)";
/** What stands around a key as people save it, and says nothing of its own. */
const SYNTAX = new Set(["export", "set", "env", "const", "doordash", "key"]);

const JSON_STRING = String.raw`"(?:\\.|[^"\\])*"`;
/** Deeper JSON is read as text, because reading it as JSON could overflow the stack. */
const MAX_JSON_DEPTH = 100;
const MAX_NAME_LENGTH = 200;

/** @param wrappings how many more times a string may be read as JSON, which ends the recursion */
export function contentsOf(
  version: string | Uint8Array,
  wrappings: number = MAX_WRAPPINGS,
): Item[] {
  const text = toText(version);
  if (wrappings >= 0 && isJson(text) && depthOf(text) <= MAX_JSON_DEPTH) {
    return inJson(parseExactly(text), [], wrappings);
  }
  // The text may be JSON that was stored as a string, and then damaged. Its quotes are then escaped,
  // so drop their backslashes.
  return inText(text.replace(/(?<!\\)\\+"/g, '"'));
}

/** The field of an access key that the item's name stands for, if any. */
export function fieldOf({ path }: Item): string | undefined {
  return fieldNamed(path.at(-1) ?? "");
}

function hasAllFields(found: readonly (string | undefined)[]): boolean {
  return FIELDS.every((field) => found.includes(field));
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function depthOf(json: string): number {
  let [depth, deepest] = [0, 0];
  for (const character of json.replace(new RegExp(JSON_STRING, "g"), "")) {
    if ("[{".includes(character)) deepest = Math.max(deepest, ++depth);
    if ("]}".includes(character)) depth--;
  }
  return deepest;
}

/** Gives long numbers as strings, because two long numbers that differ may round to the same one. */
function parseExactly(json: string): unknown {
  const stringOrNumber = new RegExp(String.raw`${JSON_STRING}|(-?\d[\d.e+-]{15,})`, "gi");
  return JSON.parse(json.replace(stringOrNumber, (all, number) => (number ? `"${number}"` : all)));
}

function inJson(json: unknown, path: string[], wrappings: number): Item[] {
  const members = typeof json === "object" && json !== null ? Object.entries(json) : [];
  if (members.length > 0) {
    return members.flatMap(([name, value]) =>
      inJson(value, path.concat(shortened(name)), wrappings),
    );
  }

  // Look inside a string in two cases: the whole secret was encoded twice, or a member holds a
  // whole key, as in `{"doordash": "<the key's JSON>"}`. Any other value is one item.
  const inner = typeof json === "string" ? contentsOf(json, wrappings - 1) : [];
  const holdsAKey = hasAllFields(inner.map(fieldOf));
  if (path.length > 0 && !holdsAKey) return [{ path, value: JSON.stringify(json) }];
  return inner.map((item) => ({ ...item, path: [...path, ...item.path] }));
}

/** Takes the key's parts out of the text, and sorts the lines that are left between them. */
function inText(text: string): Item[] {
  const reader = new LineReader(unclosedIn(text));
  const parts = [...text.matchAll(COMMENT_OR_PART)].filter(([, name]) => name);
  const isWhole = hasAllFields(parts.map(([, name = ""]) => fieldNamed(name)));
  const lastBrace = text.lastIndexOf("}");
  let restStart = 0;
  for (const { 0: whole, 1: name = "", 2: value = "", index } of parts) {
    const before = text.slice(restStart, index).replace(COLON_IN_A_PATH, ".");
    // A password can end in `{` too. The key's own brace is closed later, or opens JSON that was cut short.
    const mayBeInBraces = index < lastBrace || whole.startsWith(`"${name}"`);
    reader.addLines(before, isWhole && mayBeInBraces ? headingOfTheKeyIn(before) : undefined);
    reader.addPartOfAKey(name.trim(), value);
    restStart = index + whole.length;
  }
  reader.addLines(text.slice(restStart));
  return reader.items;
}

class LineReader {
  readonly items: Item[] = [];
  readonly #unclosed: readonly string[];
  #heading = "";
  /** The path that the heading gives to the key's parts. */
  #section: readonly string[] = [];

  constructor(unclosed: readonly string[]) {
    this.#unclosed = unclosed;
  }

  addPartOfAKey(name: string, value: string): void {
    this.items.push({ path: [...this.#section, name], value });
  }

  /** @param headingOfTheKey the number of the line that introduces the key, if there is one */
  addLines(text: string, headingOfTheKey?: number): void {
    // A line without a name of its own belongs to the name above it, as in a list or a certificate.
    let name: string | undefined;
    let isValueNext = false;
    let indentOfHeading = Infinity;
    for (const { line, indent, isHeadingOfTheKey } of linesOf(text, headingOfTheKey)) {
      const isIndented = indent > indentOfHeading;
      const isUnderAName = name !== undefined || isIndented || isValueNext;
      const isARemarkOnALabel = /^(?:#|\/\/) /.test(line) && VARIABLE_NAME.test(this.#heading);
      if (isUnderAName && !isARemarkOnALabel && (isValueNext || isABareValue(line, isIndented))) {
        isValueNext = false;
        name ??= NO_NAME;
        this.#addNamed(name, line);
      } else if (COMMENT_LINE.test(line)) {
        isValueNext = false;
        this.#addLoose(line);
      } else if (isHeading(line, this.#unclosed) || (!isUnderAName && VARIABLE_NAME.test(line))) {
        this.#heading = shortened(line);
        this.#section = [nameIn(line) ?? NO_NAME];
        indentOfHeading = indent;
        name = nameIn(line) ?? name;
        // Under a label or an open quote, even a line that looks like a heading or a comment is the value.
        isValueNext = VARIABLE_NAME.test(line) || /[:=>] ?["']$/.test(line);
        this.#addLoose(line);
      } else if (isHeadingOfTheKey && (!isIndented || line.endsWith("= {"))) {
        this.#addLoose(line);
      } else if (HAS_A_VALUE.test(line)) {
        name = nameIn(line) ?? name ?? NO_NAME;
        this.#addNamed(name, line);
      } else if (isUnderAName) {
        name ??= NO_NAME;
        this.#addNamed(name, line);
      } else {
        if (NAME_WITH_DIGITS.test(line)) indentOfHeading = indent;
        this.#addLoose(line);
      }
    }
  }

  /** The heading is a part of the value, so that a value that moves to another section has changed. */
  #addNamed(name: string, line: string): void {
    this.items.push({ path: [name], value: `${this.#heading}\n${line}` });
  }

  #addLoose(line: string): void {
    const words = line.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
    if (words.every((word) => SYNTAX.has(word))) return;
    this.items.push({ path: [], value: line, isLoose: true });
  }
}

interface Line {
  readonly line: string;
  readonly isHeadingOfTheKey: boolean;
  readonly indent: number;
}

/** Leaves out lines of punctuation. The members of JSON, and XML's elements, count as lines. */
function linesOf(text: string, headingOfTheKey: number | undefined): Line[] {
  return text
    .split("\n")
    .flatMap((whole, number) => {
      const pieces = whole.split(/(?<=>)(?=<)|(?<=["\d]),(?= ?"[\w.-]{1,99}":)/);
      // A list's items may stand at the indentation of the name that they belong to.
      const indent = /^[ \t]*(?:- )?/.exec(whole)?.[0].length ?? 0;
      return pieces.map((piece, n) => ({
        line: piece.trim(),
        isHeadingOfTheKey: number === headingOfTheKey && n === pieces.length - 1,
        indent,
      }));
    })
    .filter(({ line }) => /[^\s"'{}[\](),;-]/.test(line));
}

/**
 * A string in quotes, or base64 that ends in `=`, is a value even if it ends as a heading does. So is a
 * `[list]` that is indented under a name.
 */
function isABareValue(line: string, isIndented: boolean): boolean {
  const value = line.replace(/^- /, "");
  const isPadded =
    /^[\w+/-]+=$/.test(value) && /[a-z]|^[^_]{16}/.test(value) && (isIndented || !nameIn(line));
  return isPadded || /^(?:"[^"]*"|'[^']*')$/.test(value) || (isIndented && /^\[.*\]$/.test(value));
}

function nameIn(line: string): string | undefined {
  const name = LEADING_NAME.exec(line)?.[1];
  return name && shortened(name);
}

/** Every value under a name or a heading gets a copy of it, so a very long one gives way to its hash. */
function shortened(name: string): string {
  return name.length > MAX_NAME_LENGTH ? createHash("sha256").update(name).digest("base64") : name;
}
