// Tells which block each part of a text is in, so that another vendor's bare `signing_secret` or
// `mode` is not taken for DoorDash's.
import { QUOTED } from "../../../lambda/contract/named-values";
import { FIELD } from "./plain-text";

/** What stands between two brackets, is indented under a line, or follows a title. */
export interface Block {
  /** The one name that heads it, if there is one. */
  readonly heading?: string;
  readonly outer?: Block;
  /** A line with no more indentation than this ends the block. */
  readonly indent?: number;
  readonly inBrackets?: boolean;
}

const FILLED_LINE = /^.*\S.*/gm;
const LIST_ITEM = /^\s*- /;
/** A line of short words that gives no value, such as `slack` or `[vendors.slack]`. */
const TITLE = /^(?!.*[\w+/-]{32})[\s[*=]*[a-z][^:=]*(?:(?::|==)[\s*=]*)?$/i;
const ONE_NAME = /^\W*(\w[\w.-]{0,60})[^\w.-]*$/;
const BRACKET_OR_TEXT = new RegExp(String.raw`[{}[\]]|(?:${QUOTED}|\$\{\w*\}?|[^{}[\]])+`, "g");

/** A line, or the part of one between two brackets. */
interface Passage {
  readonly text: string;
  readonly start: number;
  readonly block: Block;
}

export function passagesOf(text: string): Passage[] {
  const passages: Passage[] = [];
  const lines = [...text.matchAll(FILLED_LINE)];
  let block: Block = {};
  for (const [n, { 0: line, index }] of lines.entries()) {
    const indent = indentOf(line);
    while (block.outer && indent <= (block.indent ?? -1)) block = block.outer;

    const namesAField = FIELD.test(line);
    const headsABlock = indentOf(lines[n + 1]?.[0] ?? "") > indent;
    const heading = ONE_NAME.exec(line)?.[1];
    if (headsABlock && (LIST_ITEM.test(line) || !namesAField))
      block = { heading, outer: block, indent };
    else if (!namesAField && TITLE.test(line)) block = { ...block, heading };

    let before = "";
    for (const { 0: part, index: column } of line.matchAll(BRACKET_OR_TEXT)) {
      if (part === "{" || part === "[") {
        const name = ONE_NAME.exec(before.slice(before.lastIndexOf(",") + 1));
        block = { heading: name?.[1], outer: block, inBrackets: true };
      }
      if ((part === "}" || part === "]") && block.inBrackets) block = block.outer ?? block;
      passages.push({ text: part, start: index + column, block });
      before = part;
    }
  }
  return passages;
}

/** YAML lets a list stand at the indentation of its name, so a dash counts as half a step. */
function indentOf(line: string): number {
  return line.search(/\S/) + (LIST_ITEM.test(line) ? 0.5 : 0);
}
