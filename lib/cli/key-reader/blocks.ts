// Names without a prefix go together only in one block. Otherwise another vendor's
// `signing_secret` could stand in for a missing one.
import { QUOTED } from "../../../lambda/contract/named-values";
import { FIELD } from "./plain-text";

/** What stands between two brackets, is indented under a line, or follows a title. */
export interface Block {
  readonly outer?: Block;
  /** A line with no more indentation than this ends the block. */
  readonly indent?: number;
  readonly inBrackets?: boolean;
}

const FILLED_LINE = /^.*\S.*/gm;
const LIST_ITEM = /^\s*- /;
/** A line of short words that gives no value, such as `slack` or `[vendors.slack]`. */
const TITLE = /^(?!.*[\w+/-]{32})[\s[*=]*[a-z][^:=]*(?:[:=][\s*=]*)?$/i;
const BRACKET_OR_TEXT = new RegExp(String.raw`[{}[\]]|(?:${QUOTED}|\$\{\w*\}?|[^{}[\]])+`, "g");

/** Gives the block of each character of the text. */
export function blocksOf(text: string): Block[] {
  const blocks = new Array<Block>(text.length);
  const lines = [...text.matchAll(FILLED_LINE)];
  let block: Block = {};
  for (const [n, { 0: line, index }] of lines.entries()) {
    const indent = indentOf(line);
    while (block.outer && indent <= (block.indent ?? -1)) block = block.outer;

    const namesAField = FIELD.test(line);
    const headsABlock = indentOf(lines[n + 1]?.[0] ?? "") > indent;
    if (headsABlock && (LIST_ITEM.test(line) || !namesAField)) block = { outer: block, indent };
    else if (!namesAField && TITLE.test(line)) block = { ...block };

    for (const { 0: piece, index: column } of line.matchAll(BRACKET_OR_TEXT)) {
      if (piece === "{" || piece === "[") block = { outer: block, inBrackets: true };
      if ((piece === "}" || piece === "]") && block.inBrackets) block = block.outer ?? block;
      blocks.fill(block, index + column, index + column + piece.length);
    }
  }
  return blocks;
}

/** YAML lets a list stand at the indentation of its name, so a dash counts as half a step. */
function indentOf(line: string): number {
  return line.search(/\S/) + (LIST_ITEM.test(line) ? 0.5 : 0);
}
