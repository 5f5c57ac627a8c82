// Tells which heading each part of a text stands under.
import { findNamedValues, QUOTED } from "../../../lambda/contract/named-values";
import { withoutComments } from "./layouts";

/** What stands between two brackets, is indented under a name, or follows a title. */
export interface Section {
  readonly heading: string;
  readonly outer?: Section;
  /** A line with no more indentation than this ends the section. */
  readonly indent?: number;
  readonly inBrackets?: true;
}

/** A line, or the part of one between two brackets. */
export interface Passage {
  readonly text: string;
  readonly section: Section;
  /** The nearest titles above it. A comment of a few words counts as one. */
  readonly titles: readonly string[];
}

export interface NamedValue extends Passage {
  readonly name: string;
  readonly value: string;
}

/** `[doordash]`, `## DoorDash`, or a line that gives no value. */
const TITLE =
  /^\s*\[+[a-z][^[\]]*\]+\s*$|^##+ |^(?!- )(?=.*[a-z])(?:[^\s=:"#{}[\]]{1,30}(?: +|:? *$))+$/i;
const SHORT_COMMENT = /^\s*(?:#|\/\/)\W*(?:[a-z][^\s=]{0,30}(?: [^\s=]{1,30}){0,4})[^\w=]*$/i;
/** A name without a value, or an item of a list. */
const MAY_HEAD_A_BLOCK = /^([^:]*):\s*(?:&\w+\s*)?$|^\s*- /;
const BRACKET_OR_TEXT = new RegExp(String.raw`[{}[\]]|(?:${QUOTED}|[^{}[\]])+`, "g");
/** What a shell or Spring fills in. Its default is not the value. */
const REFERENCE = /\$\{[^{}]*\}/g;

export function passagesOf(text: string): Passage[] {
  const lines = text.split("\n").filter((line) => line.trim());
  const file: Section = { heading: "" };
  const passages: Passage[] = [];
  let section = file;
  let titles: string[] = [];
  let followsATitle = false;

  for (const [n, written] of lines.entries()) {
    const line = withoutComments(written).replace(REFERENCE, "$");
    const indent = indentOf(line);
    while (line.trim() && indent <= (section.indent ?? -1)) section = section.outer ?? file;

    const block = indentOf(lines[n + 1] ?? "") > indent && MAY_HEAD_A_BLOCK.exec(line);
    const title = !block && TITLE.test(line.trim() ? line : written);
    if (block) section = { heading: block[1] ?? "", outer: section, indent };
    if (title) section = { heading: written, outer: file };

    const isTitle = title || SHORT_COMMENT.test(written);
    if (isTitle && !followsATitle) titles = [];
    if (isTitle) titles.push(written);
    followsATitle = isTitle;

    let before = "";
    for (const part of line.match(BRACKET_OR_TEXT) ?? []) {
      section = afterPart(part, before, section);
      passages.push({ text: part, section, titles });
      before = part;
    }
  }
  return passages;
}

/** The values whose names, as `squeezed` gives them, match the pattern. */
export function valuesNamed(pattern: RegExp, passages: readonly Passage[]): NamedValue[] {
  const recognize = (name: string): string | undefined =>
    pattern.test(squeezed(name)) ? name : undefined;
  return passages.flatMap((passage) =>
    findNamedValues(passage.text, recognize, 0).map(([name, value]) => ({
      ...passage,
      name,
      value: value.trim(),
    })),
  );
}

/** Turns `DoorDashKeyId` and `DOOR_DASH_KEY_ID` alike into `doordashkeyid`. */
export function squeezed(name: string): string {
  return name.toLowerCase().replace(/[^a-z\d]/g, "");
}

/** The section and all those around it, the innermost first. */
export function sectionsAround(innermost: Section): Section[] {
  const sections: Section[] = [];
  for (let next: Section | undefined = innermost; next; next = next.outer) sections.push(next);
  return sections;
}

/** YAML lets a list stand at the indentation of its name, so a dash counts as half a step. */
function indentOf(line: string): number {
  return line.search(/\S/) + (/^\s*- /.test(line) ? 0.5 : 0);
}

/** A bracket opens a section, which the last word before it names, or closes one. */
function afterPart(part: string, before: string, section: Section): Section {
  if (part === "{" || part === "[") {
    return { heading: before.match(/[\w.-]+/g)?.at(-1) ?? "", outer: section, inBrackets: true };
  }
  const closes = section.inBrackets && (part === "}" || part === "]");
  return closes && section.outer ? section.outer : section;
}
