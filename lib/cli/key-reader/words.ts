import { MAX_WRAPPINGS, unquote } from "../../../lambda/contract/named-values";
import { type Lexeme, lexemesIn } from "./lexemes";
import { OpenSections, type Section } from "./sections";

/** A piece of text that may be a name or a value. */
export interface Word {
  readonly text: string;
  readonly sections: readonly Section[];
  /** It begins a line, follows a comma, or is assigned to. */
  readonly startsEntry: boolean;
  /** Whatever stands after its : or =. */
  readonly written?: string;
}

/** A string that has any of these may hold a whole key, or one of a key's lines. */
const SIGNS_OF_ENTRIES = [/:\s/, /["']:/, /=[^=]/, /\n/, /:.{32}/];
/** An entry goes on through a call, as in `KEY_ID = UUID("…")`. */
const ENDS_AN_ENTRY: readonly Lexeme["kind"][] = ["lineStart", "separator", "opensBlock"];

/**
 * The words of any configuration or source code, in one pass. It leaves out the comments that
 * `lexemes.ts` knows. A `--` comment is read like code, and so is a block comment that opens after code,
 * unless that is short and closes on the same line.
 */
export function* wordsIn(
  input: string,
  outer: readonly Section[] = [],
  wrappings: number = MAX_WRAPPINGS,
): Generator<Word> {
  const open = new OpenSections();
  let entry: string[] = [];

  for (const lexeme of lexemesIn(input)) {
    followSections(lexeme, entry, open);
    if (ENDS_AN_ENTRY.includes(lexeme.kind)) entry = [];
    if (lexeme.kind !== "word") continue;

    const { raw, isQuoted, written, isAssignedTo, headsABlock } = lexeme;
    const text = isQuoted ? unquote(raw).trim() : raw;
    const sections = [...outer, ...open.all];
    if (isQuoted && wrappings > 0 && holdsEntries(text)) {
      yield* wordsIn(text, [...sections, { name: titleOf(entry) }], wrappings - 1);
    } else if (text) {
      yield { text, sections, startsEntry: entry.length === 0 || isAssignedTo, written };
      entry.push(text);
    }
    if (headsABlock) open.openIndented(text);
  }
}

function followSections(lexeme: Lexeme, entry: readonly string[], open: OpenSections): void {
  if (lexeme.kind === "lineStart") open.startLine(lexeme);
  if (lexeme.kind === "opensBlock") open.openBracket(titleOf(entry));
  if (lexeme.kind === "opensCall") open.openBracket("");
  if (lexeme.kind === "closes") open.closeBracket();
  open.limitDepth();
}

/** A section is named by the last two words before it, as in `slack "ours" {`. */
function titleOf(entry: readonly string[]): string {
  return entry.slice(-2).join(" ").slice(0, 200);
}

function holdsEntries(text: string): boolean {
  return SIGNS_OF_ENTRIES.some((sign) => sign.test(text));
}
