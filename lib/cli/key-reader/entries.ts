import { MAX_WRAPPINGS, QUOTED, unquote } from "../../../lambda/contract/named-values";

/** A value in someone's configuration, under its name and the names of the sections around it. */
export interface Entry {
  readonly sections: readonly string[];
  readonly name: string;
  readonly value: string;
}

interface Section {
  readonly name: string;
  readonly indent: number;
  /** The bracket that ends it. Any other section ends where its indentation does. */
  readonly endsWith?: string;
}

const NOTHING = String.raw`(?=\n)|(?:[#;]|//).*|/\*[^]*?(?:\*/|$)|<!--[^]*?(?:-->|$)`;
const LINE = String.raw`\n(?<indent>[^\S\n]*)(?:(?<nothing>${NOTHING})|\[\[?(?<header>\w[\w .:"'-]*)\]\]?(?=\s)|(?<item>-(?=\s)))?`;
// As in `Signing Secret`, in `DoorDash:KeyId=…`, and anywhere else.
const WORD = String.raw`(?:[a-z]+ ){0,3}(?:(?:developer|key) id|(?:signing|doordash) secret|signing key)(?![\w.-])|[\w.:-]{1,99}(?==[^\s=,}])|[\w.-]+`;
const TOKEN = String.raw`${LINE}|(?<!\S)(?:#|//).*|(?<quoted>${QUOTED})|(?<word>${WORD})|(?<opens>[{[(])|(?<closes>[}\])])`;

// The comma is that of `define("NAME", "value")`.
const PAIR = String.raw`(?:\s*(?::=|[:=]>?)|(?<=\([^\n]{1,99}["']),)(?:\s*(?<quoted>${QUOTED})|\s*(?:array|dict)?(?=(?<opens>[{[(]))|[^\S\n]*)`;
// As in HCL's `name "label" {`.
const BLOCK = / +(?:"[\w-]{1,99}" +)?(?=\{)/y;
const BARE = /(?:[>|][+-]?\s+)?([^\s,;}]*)/y;
// A copy from a web page or a table has a label, then only white space, then the value.
const AFTER_LABEL = /:?\s+([\w+/-]{32,}=*)(?!\S)/y;

/** Lists such as Kubernetes's and Postman's give the name in one pair, and the value in the next. */
const GIVES_NAME = /^(?:name|key|parameterkey)$/i;
const GIVES_VALUE = /^(?:parameter)?value$/i;
const MAX_DEPTH = 32;

/**
 * Finds wanted names in JSON, YAML, INI, .env, source code and the like, in one pass. Unlike a
 * parser for one of those, it sees a name that comes twice.
 */
export function* findEntries(
  input: string,
  isWanted: (name: string) => boolean,
  outer: readonly string[] = [],
  wrappings: number = MAX_WRAPPINGS,
): Generator<Entry> {
  const text = `\n${input}\n`;
  const [tokens, pairs] = [new RegExp(TOKEN, "gi"), new RegExp(PAIR, "y")];
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = tokens.lastIndex;
    const match = pattern.exec(text);
    if (match) tokens.lastIndex = pattern.lastIndex;
    return match;
  };

  let open: Section[] = [];
  let indent = 0;
  let bracketName = "";
  let given: { name: string; within: Section | undefined } | undefined;
  const enter = (section: Section): void => {
    open = [...open.slice(1 - MAX_DEPTH), section];
  };

  for (let token = tokens.exec(text); token; token = tokens.exec(text)) {
    const { nothing, header, item, quoted, word, opens, closes, ...line } = token.groups ?? {};
    if (header) {
      open = [{ name: header, indent: -1 }];
    } else if (line.indent !== undefined && nothing === undefined) {
      indent = line.indent.length + (item ? 1 : 0);
      open = open.filter((section) => section.indent < indent || section.endsWith);
      if (item) enter({ name: "", indent: indent++ });
    } else if (opens) {
      enter({ name: bracketName, indent, endsWith: { "{": "}", "[": "]" }[opens] ?? ")" });
      bracketName = "";
    } else if (closes) {
      const innermost = open.findLastIndex(({ endsWith }) => endsWith === closes);
      if (innermost >= 0) open = open.slice(0, innermost);
    }

    let name = quoted ? unquote(quoted) : word;
    if (name === undefined) continue;
    if (given && given.within === open.at(-1) && GIVES_VALUE.test(name)) name = given.name;
    const sections = [...outer, ...open.map((section) => section.name)].filter(Boolean);
    const wanted = isWanted(name);

    let value = wanted ? take(AFTER_LABEL)?.[1] : undefined;
    const pair = value === undefined ? take(pairs)?.groups : undefined;
    if (pair?.opens || (!pair && !value && take(BLOCK))) {
      bracketName = name;
      value = pair?.opens;
    } else if (pair?.quoted) {
      value = unquote(pair.quoted);
    } else if (pair) {
      if (/[\n#&!]/.test(text.charAt(tokens.lastIndex))) enter({ name, indent });
      if (wanted || GIVES_NAME.test(name)) value = take(BARE)?.[1];
    }

    if (value !== undefined && wanted) yield { sections, name, value: value.trim() };
    if (pair) given = GIVES_NAME.test(name) && value ? { name: value, within: open.at(-1) } : given;
    // A string may hold a whole key, or one pair.
    if (wrappings > 0 && pair?.quoted) {
      yield* findEntries(`${value}`, isWanted, [...sections, name], wrappings - 1);
    } else if (wrappings > 0 && quoted && value === undefined) {
      yield* findEntries(name, isWanted, sections, wrappings - 1);
    }
  }
}
