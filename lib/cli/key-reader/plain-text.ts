import { toText } from "../../../lambda/contract/access-key";
import { COMMENT, MAX_WRAPPINGS, QUOTED, unquote } from "../../../lambda/contract/named-values";

/** The spellings that cannot be taken for a title or for another vendor's plain `secret`. */
export const FIELD = /developer.?id|key.?id|signing.?(?:secret|key)/i;
const INI_COMMENT = "^ *;.*";
export const COMMENT_OR_STRING = new RegExp(`${COMMENT}|${INI_COMMENT}|(${QUOTED})`, "gm");
const MARKDOWN_TITLE = /^##+ .*/gm;

/** Drops comments and escapes. A string that holds a text of its own becomes a block in braces. */
export function plain(text: string, wrappings: number = MAX_WRAPPINGS): string {
  return text.replace(MARKDOWN_TITLE, "a title").replace(COMMENT_OR_STRING, (_, quoted = "") => {
    if (!quoted.includes("\\") || wrappings === 0) return quoted;
    const inner = toText(unquote(quoted));
    if (FIELD.test(inner)) return `{\n${plain(inner, wrappings - 1)}\n}`;
    return `"${inner.replace(/["\\\n]/g, " ")}"`;
  });
}

/** Turns `DoorDashKeyId` and `DOOR_DASH_KEY_ID` alike into `doordashkeyid`. */
export function squeezed(name: string): string {
  return name.toLowerCase().replace(/[^a-z\d]/g, "");
}
