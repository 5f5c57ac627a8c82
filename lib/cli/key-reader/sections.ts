// Tells which heading each part of a text stands under.
import { findNamedValues, QUOTED } from "../../../lambda/contract/named-values";
import { withoutComments } from "./layouts";

/** What stands between two brackets, is indented under a name, or follows a title. */
interface Section {
  readonly heading: string;
  readonly outer?: Section;
  /** A line with no more indentation than this ends the section. */
  readonly indent?: number;
  readonly inBrackets?: true;
}

/** The titles and comments that a line stands under. */
interface Titles {
  /** The last paragraph above that has nothing else. */
  readonly standing: readonly string[];
  /** The nearest ones in the line's own paragraph. */
  readonly near: readonly string[];
}

/** A line, or the part of one between two brackets. */
export interface Passage {
  readonly text: string;
  readonly section: Section;
  readonly titles: Titles;
}

export interface NamedValue extends Passage {
  readonly name: string;
  readonly value: string;
}

/** `[doordash]`, `## DoorDash`, or a line that gives no value. */
const TITLE =
  /^\s*\[+[a-z][^[\]]*\]+\s*$|^##+ |^(?!- )(?=.*[a-z])(?:[^\s=:"#{}[\]]{1,30}(?: +|:? *$))+$/i;
const COMMENT_LINE = /^\s*(?:#|\/\/)/;
const COMMENTED_OUT_VALUE = /^\W*(?:export )?[\w.-]+ ?=|[a-z\d][\w-]{35}/i;
/** A name without a value, or an item of a list. The group is the heading, if it has one. */
const MAY_HEAD_A_BLOCK = /^([^:]*:(?= ?(?:&\w+ ?)?$)|\s*- [^:=]*$)|^\s*- /;
const BRACKET_OR_TEXT = new RegExp(String.raw`[{}[\]]|(?:${QUOTED}|[^{}[\]])+`, "g");
/** What a shell or Spring fills in. Its default is not the value. */
const REFERENCE = /\$\{[^{}]*\}/g;

export function passagesOf(text: string): Passage[] {
  const lines = withTitles(text);
  const file: Section = { heading: "" };
  const passages: Passage[] = [];
  let section = file;

  for (const [n, { written, titles }] of lines.entries()) {
    const line = withoutComments(written).replace(REFERENCE, "$");
    const indent = indentOf(line);
    while (line.trim() && indent <= (section.indent ?? -1)) section = section.outer ?? file;

    const block = indentOf(lines[n + 1]?.written ?? "") > indent && MAY_HEAD_A_BLOCK.exec(line);
    if (block) section = { heading: block[1] ?? "", outer: section, indent };
    else if (isTitle(written)) section = { heading: written, outer: file };

    let before = "";
    for (const part of line.match(BRACKET_OR_TEXT) ?? []) {
      section = afterPart(part, before, section);
      passages.push({ text: part, section, titles });
      before = part;
    }
  }
  return passages;
}

/** Gives each line that is not blank, with the titles and comments above it. */
function withTitles(text: string): { written: string; titles: Titles }[] {
  let standing: string[] = [];
  return text.split(/\n\s*\n/).flatMap((paragraph) => {
    const lines = paragraph.split("\n").filter((line) => line.trim());
    if (lines.every(isTitleOrComment)) standing = lines;
    let near: string[] = [];
    return lines.map((written, n) => {
      if (isTitleOrComment(written)) {
        if (!isTitleOrComment(lines[n - 1] ?? "")) near = [];
        near.push(written);
      }
      return { written, titles: { standing, near } };
    });
  });
}

function isTitle(written: string): boolean {
  return TITLE.test(withoutComments(written) || written);
}

function isTitleOrComment(written: string): boolean {
  return isTitle(written) || (COMMENT_LINE.test(written) && !COMMENTED_OUT_VALUE.test(written));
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

/** A bracket opens a section, which the name before it heads, or closes one. */
function afterPart(part: string, before: string, section: Section): Section {
  if (part === "{" || part === "[") {
    return { heading: before.split(",").at(-1) ?? "", outer: section, inBrackets: true };
  }
  const closes = section.inBrackets && (part === "}" || part === "]");
  return closes && section.outer ? section.outer : section;
}
