// Tells a heading in a stored text from a named value. A heading is a name with nothing after its
// separator but what opens its block, as in `a:`, `a = {` and `a='`. `[a]` and `<a>` are headings too.

/** As in `a=b`, `a: b`, `<a>b`, `'a', 'b'` and `A_B c`. */
export const HAS_A_VALUE = /[:=>\t].|["'], ?["']|_[a-z]{1,30} ./i;

const TAG = /^[[<][\w .-]+[\]>]$/;
/** The colons in `$env:a` and `const a: Type` are parts of the name. */
const NAME = String.raw`(?:[^:=]{0,9}(?:\$env:|(?:const|let) \w+: ))?([^:=]*)`;
const SEPARATOR = `(?::|=|(?<=["' ])=>)`;
/** One line may open several blocks, as `a: {b: {` does. */
const BLOCKS = String.raw` ?["']?[{[(](?: ?["']?[\w.-]+["']? ?${SEPARATOR} ?["']?[{[(])*`;
/** In `a = #b` and `a: //b`, what looks like a comment is the value. */
const COMMENT = `(?<!["'][{[(]?)(?: (?:#|//) |(?<![=>]) #|(?<![:=>]) //).*`;
const HEADING = new RegExp(`^${NAME}${SEPARATOR}(${BLOCKS}| ?["'])?(?:${COMMENT})?$`);

/** @param unclosed the brackets and quotes that the text opens and never closes */
export function isHeading(line: string, unclosed: readonly string[]): boolean {
  if (TAG.test(line)) return true;
  const [, name, opening = ""] = HEADING.exec(line) ?? [];
  if (name === undefined || HAS_A_VALUE.test(name.trimEnd())) return false;
  // A bracket that is never closed is the value, as in `a={`, unless this is JSON that was cut short.
  return name.endsWith('"') || !unclosed.includes(opening.slice(-1));
}

export function unclosedIn(text: string): string[] {
  const count = (character: string): number => text.split(character).length - 1;
  const brackets = Object.entries({ "{": "}", "[": "]", "(": ")" })
    .filter(([opening, closing]) => count(opening) > count(closing))
    .map(([opening]) => opening);
  return [...brackets, ...['"', "'"].filter((quote) => count(quote) % 2 === 1)];
}
