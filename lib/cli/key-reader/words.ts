import { COMMENT, MAX_WRAPPINGS, QUOTED, unquote } from "../../../lambda/contract/named-values";

/** A piece of text that may be a name or a value. */
export interface Word {
  readonly text: string;
  readonly sections: readonly Section[];
  /** It begins a line, follows a comma, or is assigned to. */
  readonly startsEntry: boolean;
  /** Whatever stands after its : or =. */
  readonly written?: string;
}

/** A section ends with its indentation, with its bracket, or at the next [header]. */
export type Section = { readonly name: string; readonly indent?: number; readonly bracket?: true };

const COMMENT_LINE = String.raw`\n[ \t]*(?:(?=\n)|[#;].*|/\*[^]*?(?:\*/|$)|<!--[^]*?(?:-->|$))`;
const IGNORED = String.raw`(?<ignored>${COMMENT_LINE}|${COMMENT}|/\*.{0,200}?\*/|</\w+>)`;
const HEADER = String.raw`\[\[?(?<header>\w[\w .:"'-]*)\]\]?(?=\s)`;
const LINE = String.raw`\n(?<indent>[ \t]*)(?:${HEADER}|(?<item>-(?=\s)))?`;
const PUNCTUATION = String.raw`(?<opens>[{[]|(?:array|dict)?\()|(?<closes>[}\])])|[,;]`;
const LABEL = String.raw`(?:[a-z]+ ){0,3}(?:developer id|key id|signing key|secret)(?![\w.-])`;
const BARE = String.raw`[\w+/-]+(?:\.[\w+/-]+)*(?:(?::\w{1,30}){1,4}(?==))?`;
const WORD = `(?<word>(?<!&)(?<quoted>${QUOTED})|${LABEL}|${BARE})`;
const WRITTEN = String.raw`(?= *[:=]>? *(?<written>${QUOTED}|[^\s,;}(]{0,200}(?![^\s,;}]))|)`;
const HEADS_A_BLOCK = String.raw`(?=(?<block>:[ \t]*[\n#&!|])|)`;
const TOKEN = new RegExp(
  `${IGNORED}|${LINE}|${PUNCTUATION}|${WORD}${WRITTEN}${HEADS_A_BLOCK}`,
  "gi",
);
const MAX_DEPTH = 32;

/** The words of any configuration or source code, outside its comments, in one pass. */
export function* wordsIn(
  input: string,
  outer: Section[] = [],
  wrappings: number = MAX_WRAPPINGS,
): Generator<Word> {
  const source = `\n${input}\n`;
  let open: Section[] = [];
  let depth = 0;
  let entry: string[] = [];

  for (const { groups = {}, index } of source.matchAll(TOKEN)) {
    const { ignored, indent, header, item, opens, closes, word, quoted, written, block } = groups;
    const title = entry.slice(-2).join(" ").slice(0, 200);
    if (indent !== undefined) {
      depth = indent.length + (item ? 1 : 0);
      open = header ? [{ name: header }] : open.filter(({ indent = -1 }) => indent < depth);
      if (item) open.push({ name: "", indent: depth++ });
    }
    if (opens) open.push({ name: opens === "(" ? "" : title, bracket: true });
    const innermost = closes ? open.findLastIndex(({ bracket }) => bracket) : -1;
    open = innermost >= 0 ? open.slice(0, innermost) : open.slice(-MAX_DEPTH);
    // An entry goes on through a call, as in KEY_ID = UUID("…").
    if (!word && ignored === undefined && opens !== "(" && !closes) entry = [];
    if (!word) continue;

    const text = quoted ? unquote(quoted).trim() : word;
    const sections = [...outer, ...open];
    if (quoted && wrappings > 0 && /(?::\s|["']:|=[^=]|\n|:.{32})/.test(text)) {
      // A string may hold a whole key, or one of its lines.
      yield* wordsIn(text, [...sections, { name: title }], wrappings - 1);
    } else if (text) {
      const startsEntry = entry.length === 0 || source[index + word.length] === "=";
      yield { text, sections, startsEntry, written };
      entry.push(text);
    }
    if (block) open.push({ name: text, indent: depth });
  }
}
