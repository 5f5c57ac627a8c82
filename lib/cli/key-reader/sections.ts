import type { LineStart } from "./lexemes";

/** A section ends with its indentation, with its bracket, or at the next [header]. */
export interface Section {
  /** It is empty for a list's item, and for a call's parentheses. */
  readonly name: string;
  readonly indent?: number;
  readonly hasBracket?: true;
}

/** Every word gets a copy of its sections, so this keeps the time linear. */
const MAX_DEPTH = 32;

/** The sections that the reader is in, outermost first. */
export class OpenSections {
  #sections: Section[] = [];
  #indent = 0;

  get all(): readonly Section[] {
    return this.#sections;
  }

  startLine({ indent, header, isItem }: LineStart): void {
    // A list's items may stand at the indentation of the name that they belong to.
    this.#indent = isItem ? indent + 1 : indent;
    if (header) {
      this.#sections = [{ name: header }];
      return;
    }
    this.#sections = this.#sections.filter(({ indent = -1 }) => indent < this.#indent);
    if (isItem) {
      this.openIndented("");
      this.#indent++;
    }
  }

  /** Opens a section that holds the lines that are indented further than this one. */
  openIndented(name: string): void {
    this.#sections.push({ name, indent: this.#indent });
  }

  openBracket(name: string): void {
    this.#sections.push({ name, hasBracket: true });
  }

  closeBracket(): void {
    const innermost = this.#sections.findLastIndex(({ hasBracket }) => hasBracket);
    if (innermost >= 0) this.#sections = this.#sections.slice(0, innermost);
  }

  limitDepth(): void {
    this.#sections = this.#sections.slice(-MAX_DEPTH);
  }
}
