// Tells a heading in a stored text from a named value. A heading is a name with nothing after its
// separator but what opens its block, as in `a:`, `a = {` and `a='`. `[a]` and `<a>` are headings too.

/** As in `a=b`, `a: b`, `<a>b`, `'a', 'b'` and `A_B c`. */
export const HAS_A_VALUE = /[:=>\t].|["'], ?["']|_[a-z]{1,30} ./i;

const TAG = /^[[<][\w .-]+[\]>]$/;
/** The colons in `$env:a`, `:a` and `a: Type = {` are parts of the name. */
const TYPED = String.raw`[\w ]+: (?=\w+(?:[[<][\w, ]+[\]>])? = \{)`;
const NAME = String.raw`(?:[; ]*\$env:|:|${TYPED})?([^:=]*)`;
const SEPARATOR = `(?::|=|(?<=["' ])=>)`;
/** One line may open several blocks, as `a: {b: {` does. */
const BLOCKS = String.raw` ?["']?[{[(](?: ?["']?[\w.-]+["']? ?${SEPARATOR} ?["']?[{[(])*`;
/** In `a = #b` and `a: //b`, what looks like a comment is the value. */
const COMMENT = `(?<! |["'][{[(]?)(?: +(?:#|//) |(?<![=>]) +#|(?<![:=>]) +//).*`;
const HEADING = new RegExp(`^${NAME}${SEPARATOR}(${BLOCKS}| ?["'])?(?:${COMMENT})?$`);

/** @param unclosed the brackets and quotes that the text opens and never closes */
export function isHeading(line: string, unclosed: readonly string[]): boolean {
  if (TAG.test(line)) return true;
  const [, name, opening = ""] = HEADING.exec(line) ?? [];
  if (name === undefined || HAS_A_VALUE.test(name.trimEnd())) return false;
  // A bracket that is never closed is the value, as in `a={`, unless the key's JSON was cut short.
  return /"$|doordash(?:_key)? ?$/i.test(name) || !unclosed.includes(opening.slice(-1));
}

export function unclosedIn(text: string): string[] {
  const withoutComments = text.replace(/^[ \t]*(?:#|\/\/).*/gm, "");
  const count = (character: string): number => withoutComments.split(character).length - 1;
  const brackets = Object.entries({ "{": "}", "[": "]", "(": ")" })
    .filter(([opening, closing]) => count(opening) > count(closing))
    .map(([opening]) => opening);
  return [...brackets, ...['"', "'"].filter((quote) => count(quote) % 2 === 1)];
}
