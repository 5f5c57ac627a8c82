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

/** As in `a=b:`, `A_B: c:` and `a: b # c:`, where the colon is the end of a value or of its comment. */
const VALUE_BEFORE_A_COLON = /^(?:export )?(?:[^\s:=]+ ?=|[a-z\d]+_\w+: ?\S+$|[^\s:=]+: \S+ +# )/i;
/** As in `a=b{` and `a: b {`, where the key was appended to another value. */
const VALUE_BEFORE_A_BRACE = /^(?:export )?[^\s:=]+(?: ?= ?[^\s(]+|: ?\S*[^\s:=>(]) ?\{$/;
/** As in `{a: 1, b: {` and `a=1 b={`. The comma in a type such as `Record<a, b>` ends no value. */
const FINISHED_VALUE = /[:=] ?(?:["'[].{0,200}?["'\]]|[^<[]{1,200}?)(?:[,;]| [\w.-]+=|(?<=") ")/;

/**
 * Gives the line that introduces the key's own `{`: it ends in that `{`, or in a `:` right above it.
 * Such a line is a heading whatever it says, unless it plainly gives a value to another name.
 *
 * @param before the text before one of the key's parts
 * @returns its number among the lines of that text
 */
export function headingOfTheKeyIn(before: string): number | undefined {
  const lines = before.split("\n").map((line) => line.replace(/(?<=\{) +(?:#|\/\/).*/, "").trim());
  const opening = lines.findLastIndex((line) => line !== "");
  const isAlone = lines[opening] === "{";
  const number = isAlone ? lines.slice(0, opening).findLastIndex((line) => line !== "") : opening;
  const line = lines[number] ?? "";
  const isTheHeading = isAlone
    ? endsInItsColon(line)
    : endsInItsBrace(line, number === lines.length - 1);
  return isTheHeading ? number : undefined;
}

function endsInItsColon(line: string): boolean {
  const hasAnotherMember = line.startsWith("{") && FINISHED_VALUE.test(line);
  return line.endsWith(":") && !VALUE_BEFORE_A_COLON.test(line) && !hasAnotherMember;
}

/** Where the key goes on in the same line, only a separator shows that the words before it are its heading. */
function endsInItsBrace(line: string, keyGoesOn: boolean): boolean {
  const ending = keyGoesOn ? /[:=>(] ?["']?\{$/ : /\{$/;
  return ending.test(line) && !VALUE_BEFORE_A_BRACE.test(line) && !FINISHED_VALUE.test(line);
}

export function unclosedIn(text: string): string[] {
  const withoutComments = text.replace(/^[ \t]*(?:#|\/\/).*/gm, "");
  const count = (character: string): number => withoutComments.split(character).length - 1;
  const brackets = Object.entries({ "{": "}", "[": "]", "(": ")" })
    .filter(([opening, closing]) => count(opening) > count(closing))
    .map(([opening]) => opening);
  return [...brackets, ...['"', "'"].filter((quote) => count(quote) % 2 === 1)];
}
