// A second key id is looked for in any syntax, because one that is overlooked may be the right one.
import { quote } from "../../../lambda/contract/request";
import { Failure } from "../../errors/failure";
import { withoutComments } from "./layouts";

/** One that lost a character in the copy still shows that there is another key. */
const UUID = String.raw`[\da-f]{3,8}(?:-[\da-f]{3,4}){3}-[\da-f]{3,12}`;
const KEY_ID_NAME = /(?<=^|")[\w() ]{0,60}key id|(?<![\w+/.-])[\w+/.-]*?key[-_. ]?id\w*/i;

const ON_A_NEW_LINE = String.raw`\n[^\w\n]*`;
const AFTER_A_COMMA = String.raw`(?<!\$)[,;&{]\W{0,9}(?=[\w .-]{1,60}["']? ?[:=])`;
const IN_A_SHELL_LINE = String.raw` (?=\w+=)`;
/** These go on with the name before them, as in Terraform's `default = "…"`. */
const NO_NEW_NAME = String.raw`(?:value|default|type)(?![\w.-])|${UUID}`;
const NEXT_NAME = new RegExp(
  String.raw`(?:${ON_A_NEW_LINE}|${AFTER_A_COMMA}|${IN_A_SHELL_LINE})(?!${NO_NEW_NAME})(?=\w)|developer.?id|signing.?secret`,
  "i",
);

/** @param asWritten the text before its layout was rewritten, for the numbers of its lines */
export function refuseASecondKeyId(text: string, asWritten: string): void {
  const namesById = new Map<string, string>();
  for (const entry of withoutComments(text).split(NEXT_NAME)) {
    const name = KEY_ID_NAME.exec(entry);
    if (!name) continue;
    for (const [id] of entry.slice(name.index).matchAll(new RegExp(UUID, "gi"))) {
      if (!namesById.has(id.toLowerCase())) namesById.set(id.toLowerCase(), name[0]);
    }
  }
  if (namesById.size < 2) return;

  const [first, second] = [...namesById].slice(0, 2).map(([id, name]) => {
    const line = withoutComments(asWritten).toLowerCase().split(id)[0]?.split("\n").length;
    return `${quote(name)} on line ${line}`;
  });
  throw new Failure(
    `There are two keys here: key_id has two different values, in ${first} and ${second}. ` +
      "Give one key only: put its three values into a file for --key, or pipe them in.",
  );
}
