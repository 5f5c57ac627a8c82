// Rewrites the common layouts of a key, so that each value stands after its name on one line.
import { COMMENT, MAX_WRAPPINGS, QUOTED, unquote } from "../../../lambda/contract/named-values";

const COMMENT_OR_STRING = new RegExp(`${COMMENT}|(${QUOTED})`, "g");
/** Such a string is JSON within JSON, or a whole .env file. */
const HOLDS_NAMED_VALUES = /(?:(?:key|developer).?id|signing.?(?:secret|key))\\*"?\s?[:=]/i;
const LONE_VALUE = String.raw`["']?[\w+/-]{32,}=*["']?,? ?$`;

const REWRITES: Record<string, [RegExp, string]> = {
  "tabs, and runs of spaces": [/(?<=\S)[^\S\n]+/g, " "],
  "an INI comment": [/^[ \t]*;/gm, "#"],
  "Markdown's marks": [/^```.*|`|\*\*|={3,} ?/gm, ""],
  "a row of a Markdown table": [/^ *\|([^|\n]+)\|([^|\n]+)\|/gm, "$1:$2 "],
  "a quoted variable in a list": [/^( *- )["'](\w+=.*)["']$/gm, "$1$2"],
  "a brace below its name": [/: ?\n\s*\{/g, ": {"],
  "PowerShell's variables": [/\$env:/gi, ""],
  ".NET's names, such as DoorDash:KeyId": [/(?<=[a-z]):(?=[a-z:_]{1,60} ?=)/gi, "."],
  "a list of names and values, in JSON": [
    /\{\s*"(?:name|key)": ?("[^"\n]*"),\s*"value": ?("[^"\n]*")[^{}]*\}/gi,
    "$1: $2",
  ],
  "a list of names and values, in YAML": [/\bname: (\S+) *\n\s*value:/gi, "$1:"],
  "a value below its name, or in the next cell": [
    new RegExp(
      String.raw`^([ \t]*["']?\w[\w .-]{0,60}["']?)(?:[,;]| - |:?(?: [>|]-?)? ?\n)\s*(${LONE_VALUE})`,
      "gm",
    ),
    "$1: $2",
  ],
  "a label of several words": [
    /^([ \t*-]*)((?:[\w()]+ ){0,4}(?:developer id|key id|signing secret|signing key))\b/gim,
    '$1"$2"',
  ],
};

export function inPlainLayout(text: string): string {
  return Object.values(REWRITES).reduce(
    (rest, [layout, plain]) => rest.replace(layout, plain),
    unwrapped(text, MAX_WRAPPINGS),
  );
}

export function withoutComments(text: string): string {
  return text.replace(COMMENT_OR_STRING, "$1");
}

function unwrapped(text: string, wrappings: number): string {
  return text.replace(COMMENT_OR_STRING, (match, quoted?: string) =>
    quoted && wrappings > 0 && HOLDS_NAMED_VALUES.test(quoted)
      ? unwrapped(withoutComments(unquote(quoted)), wrappings - 1)
      : match,
  );
}
