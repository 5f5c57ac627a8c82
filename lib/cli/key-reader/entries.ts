// A key's values have shapes that little else has, so no format is parsed. A value belongs to the
// last name of a field before it, unless another entry begins between them.
import { type Block, passagesOf } from "./blocks";
import { FIELD, squeezed } from "./plain-text";

export interface Entry {
  readonly name: string;
  /** Missing if the name is only mentioned, or what follows it is a default. */
  readonly value?: string;
  /** All the text that belongs to the name. */
  readonly reach: string;
  /** What the entries of one key share: their names' prefix, or else their block. */
  readonly family: string | Block | undefined;
}

/** A UUID or a signing secret. */
const LONG_RUN = /[\w+/-]{32,}/g;
/** Words with one space or colon between them, as in `Key ID (prod)` and `DoorDash:KeyId`. */
const PHRASE = /[a-z][\w/.+-]*(?:[ :](?:\w[\w/.+-]*|\(\w+\)))*/gi;
export const SECRET = /signing.?(?:secret|key)|[a-z\d].?secret/i;
const ALL_BUT_THE_PREFIX = /developerid|(?:access)?keyid|(?:signing)?secret(?:key)?|signingkey/g;

/** These stand between a name and its value, and begin no entry. */
const MEMBER = String.raw`(?:value|computed|type|default)(?![\w.-])`;
const UP_TO_A_VALUE_MEMBER = /^.*?\b(?:value|computed)(?=["']? ?[:=])/is;
const ON_A_NEW_LINE = String.raw`\n[^\w\n]*(?=\w)(?!${MEMBER}|[\w+/-]{32,}\W{0,4}$)`;
const AFTER_A_COMMA = String.raw`(?<!\$)[,;&{]\W{0,9}(?!${MEMBER})\w[\w .-]{0,60}["']? ?[:=]`;
const IN_A_SHELL_LINE = String.raw` (?!${MEMBER})\w+=(?![=\s])`;
const AFTER_AN_EMPTY_VARIABLE = String.raw`=\n\w`;
const NEXT_ENTRY = new RegExp(
  `}|${ON_A_NEW_LINE}|${AFTER_A_COMMA}|${IN_A_SHELL_LINE}|${AFTER_AN_EMPTY_VARIABLE}`,
  "im",
);

/** A long run with only punctuation before it, and with nothing stuck to its end. */
const WHOLE_VALUE = /^[^\w$/]*?(?<![+-])([\w+/-]{32,}=*)(?=$|[\s"'`”,;&|*<>)\]])/;
/** Whatever else the name is set to, so that a message can say what is wrong with it. */
const ASSIGNED = /^["'”*`]* *[:=]>? *["'“]?([^\n"'”,;}]*)/;
const MAX_ASSIGNED = 200;
/** As in `getenv("KEY_ID", "…")` and `${KEY_ID:-…}`. */
const OPENS_A_LOOKUP = ['("', "('", "${"];

/** @param text as `plain` gives it */
export function entriesIn(text: string): Entry[] {
  const names = namesIn(text);
  const blockAt = new Array<Block>(text.length);
  for (const one of passagesOf(text))
    blockAt.fill(one.block, one.start, one.start + one.text.length);
  return names.map(({ name, start, end }, n) => {
    const [reach = ""] = text.slice(end, names[n + 1]?.start).split(NEXT_ENTRY, 1);
    const member = WHOLE_VALUE.test(reach) ? null : UP_TO_A_VALUE_MEMBER.exec(reach);
    const toMember = member?.[0].length ?? 0;
    const rest = text.slice(end + toMember, end + toMember + MAX_ASSIGNED);
    const [, value] = WHOLE_VALUE.exec(reach.slice(toMember)) ?? ASSIGNED.exec(rest) ?? [];
    const isDefault = OPENS_A_LOOKUP.includes(text.slice(start - 2, start));
    // In an export of names and values, each item is a block, so blocks tell nothing.
    const block = member ? undefined : blockAt[start];
    const family = squeezed(name).replace(ALL_BUT_THE_PREFIX, "") || block;
    return { name, value: isDefault ? undefined : value?.trim(), reach, family };
  });
}

function namesIn(text: string): { name: string; start: number; end: number }[] {
  const namesAField = (words: string): boolean => FIELD.test(words) || SECRET.test(words);
  const blanked = (run: string): string => (namesAField(run) ? run : "*".repeat(run.length));
  const phrases = [...text.replace(LONG_RUN, blanked).matchAll(PHRASE)];
  return phrases.flatMap(({ 0: phrase, index }) => {
    // `export KEY_ID` ends in a name, and `Slack Signing Secret` is one.
    const name = [phrase.slice(phrase.lastIndexOf(" ") + 1), phrase].find(namesAField);
    const end = index + phrase.length;
    return name ? [{ name, start: end - name.length, end }] : [];
  });
}
