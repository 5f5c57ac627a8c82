// Cuts any configuration or source code into pieces, without knowing its language. Every pattern
// either matches or gives up soon, so the time stays linear.
import { COMMENT, QUOTED } from "../../../lambda/contract/named-values";

export type Lexeme =
  | { readonly kind: "ignored" | "separator" | "opensCall" | "opensBlock" | "closes" }
  | LineStart
  | RawWord;

export interface LineStart {
  readonly kind: "lineStart";
  readonly indent: number;
  /** The name in a `[header]`, if the line is one. */
  readonly header?: string;
  /** The line begins an item of a YAML list. */
  readonly isItem: boolean;
}

export interface RawWord {
  readonly kind: "word";
  readonly raw: string;
  readonly isQuoted: boolean;
  /** Whatever stands after its : or =. */
  readonly written?: string;
  /** An = follows it at once. */
  readonly isAssignedTo: boolean;
  /** As in YAML, the indented lines below belong to it. */
  readonly headsABlock: boolean;
}

const IGNORED = [
  /\n[ \t]*(?=\n)/y, // a blank line
  /\n[ \t]*[#;].*/y,
  /\n[ \t]*(?:@?rem[ \t](?![ \t]*[:=])|::(?:[ \t]|set )).*/iy, // a batch file's comment
  /\n[ \t]*\/\*[\s\S]*?(?:\*\/|$)/y,
  /\n[ \t]*<!--[\s\S]*?(?:-->|$)/y,
  new RegExp(COMMENT, "y"), // a # or // to the end of its line
  /\/\*.{0,200}?\*\//y, // a /* */ within a line
  /<\/\w+>/y, // a closing XML tag
  /\{\s*get;\s*(?:[a-z ]{3,30};\s*)?\}(?=\s*=)/y, // C#'s { get; set; } before a value
];

const INDENT = /\n[ \t]*/y;
const SECTION_HEADER = /\[\[?(\w[\w .:"'-]*)\]\]?(?=\s)/y;
const ITEM = /-(?=\s)/y;

const PUNCTUATION = [
  ["opensBlock", /[{[]|(?:array|dict)\(/iy],
  ["opensCall", /\(/y],
  ["closes", /[}\])]/y],
  ["separator", /[,;]/y],
] as const;

/** Rust's `&'static` opens no string. */
const STRING = new RegExp(`(?<!&)(?:${QUOTED})`, "y");
/** A name with spaces, as in `Your Key ID`. */
const LABEL = /(?:[a-z]+ ){0,3}(?:developer id|key id|signing key|secret)(?![\w.-])/iy;
/** It may have dots in it, and colons too if an = follows, as in `DoorDash:KeyId=`. */
const BARE_WORD = /[\w+/-]+(?:\.[\w+/-]+)*(?:(?::\w{1,30}){1,4}(?==))?/y;

const ASSIGNMENT = / *[:=]>? */.source;
const BARE_VALUE = /[^\s,;}(]{0,200}(?![^\s,;}])/.source;
const WRITTEN = new RegExp(`${ASSIGNMENT}(${QUOTED}|${BARE_VALUE})`, "y");
const BLOCK_FOLLOWS = /:[ \t]*[\n#&!|]/y;

export function* lexemesIn(text: string): Generator<Lexeme> {
  const cursor = new Cursor(`\n${text}\n`);
  while (!cursor.isAtEnd) {
    const lexeme = ignored(cursor) ?? lineStart(cursor) ?? punctuation(cursor) ?? word(cursor);
    if (lexeme) {
      yield lexeme;
    } else {
      cursor.skipACharacter();
    }
  }
}

function ignored(cursor: Cursor): Lexeme | undefined {
  return IGNORED.some((pattern) => cursor.take(pattern)) ? { kind: "ignored" } : undefined;
}

function lineStart(cursor: Cursor): LineStart | undefined {
  const start = cursor.take(INDENT);
  if (!start) return undefined;
  const header = cursor.take(SECTION_HEADER)?.[1];
  const isItem = !header && cursor.take(ITEM) !== undefined;
  return { kind: "lineStart", indent: start[0].length - 1, header, isItem };
}

function punctuation(cursor: Cursor): Lexeme | undefined {
  const [kind] = PUNCTUATION.find(([, pattern]) => cursor.take(pattern)) ?? [];
  return kind && { kind };
}

function word(cursor: Cursor): RawWord | undefined {
  const string = cursor.take(STRING);
  const [raw] = string ?? cursor.take(LABEL) ?? cursor.take(BARE_WORD) ?? [];
  if (raw === undefined) return undefined;
  return {
    kind: "word",
    raw,
    isQuoted: string !== undefined,
    written: cursor.peek(WRITTEN)?.[1],
    isAssignedTo: cursor.peek(/=/y) !== undefined,
    headsABlock: cursor.peek(BLOCK_FOLLOWS) !== undefined,
  };
}

/** A place in a text. Its patterns must be sticky, so that they match only there. */
class Cursor {
  readonly #text: string;
  #index = 0;

  constructor(text: string) {
    this.#text = text;
  }

  get isAtEnd(): boolean {
    return this.#index >= this.#text.length;
  }

  peek(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.#index;
    return pattern.exec(this.#text) ?? undefined;
  }

  take(pattern: RegExp): RegExpExecArray | undefined {
    const match = this.peek(pattern);
    this.#index += match?.[0].length ?? 0;
    return match;
  }

  skipACharacter(): void {
    this.#index++;
  }
}
