import type { Field } from "../../../lambda/contract/access-key";
import { printable } from "../../../lambda/contract/errors";
import type { Entry } from "./entries";

/** An entry that may be a part of a DoorDash access key. */
export interface Part {
  readonly field: Field;
  readonly value: string;
  /** Where it stands, for people. */
  readonly label: string;
  /** Its place in `SPELLINGS`, so that a surer spelling can win. */
  readonly spelling: number;
  /** What says DoorDash. With `other`, its name says that it is someone else's. */
  readonly claim: "name" | "section" | "nothing" | "other";
  /** The words that tell its key from another, such as `sandbox`. */
  readonly qualifiers: readonly string[];
}

const SPELLINGS: readonly (readonly [Field, RegExp])[] = [
  ["developer_id", /developer ?id\b/],
  ["key_id", /key ?id\b/],
  ["signing_secret", /signing ?secret\b/],
  ["signing_secret", /signing ?key\b/],
  ["signing_secret", /\bsecret\b/],
];
/** A plain `secret`, which alone is no sign of a key. */
export const VAGUE = SPELLINGS.length - 1;

const TELLS_NOTHING = new Set(
  `doordash dd api jwt access key signing secrets secure credentials config settings
   env environment vars variables data string spec template containers
   next public vite react app expo nuxt your my the`.split(/\s+/),
);
const TELLS_A_DOORDASH_KEY =
  /^(?:sandbox|prod|production|staging|dev|test|live|drive|marketplace|old|new)$/;
const NEVER_AN_ACCESS_KEY = /^(?:webhooks?|kms)$/;

export function tellsAKey(word: string): boolean {
  return TELLS_A_DOORDASH_KEY.test(word);
}

export function namesAField(name: string): boolean {
  const spaced = wordsOf(name).join(" ");
  return SPELLINGS.some(([, pattern]) => pattern.test(spaced));
}

export function toPart({ sections, name, value }: Entry): Part | undefined {
  const spaced = wordsOf(name).join(" ");
  const spelling = SPELLINGS.findIndex(([, pattern]) => pattern.test(spaced));
  const [field, pattern] = SPELLINGS[spelling] ?? [];
  if (!field || !pattern) return undefined;

  const own = wordsOf(spaced.replace(pattern, " "));
  const around = sections.flatMap(wordsOf);
  // Datadog's variables begin with DD too.
  const named =
    own.includes("doordash") ||
    (own[0] === "dd" && spelling !== VAGUE && own.slice(1).every(tellsAKey));
  const telling = (words: string[]): string[] => words.filter((word) => !TELLS_NOTHING.has(word));
  const isForeign =
    [...own, ...(named ? [] : around)].some((word) => NEVER_AN_ACCESS_KEY.test(word)) ||
    (!named && !own.every((word) => tellsAKey(word) || /^(?:access|your|my|the|env)$/.test(word)));

  return {
    field,
    value: sections.at(-1) === "data" ? unwrapped(value) : value,
    label: [...sections, name].map(showable).join("."),
    spelling,
    claim: isForeign
      ? "other"
      : named
        ? "name"
        : around.includes("doordash")
          ? "section"
          : "nothing",
    qualifiers: [...new Set(telling([...around, ...own]))].sort(),
  };
}

function wordsOf(name: string): string[] {
  const spaced = name
    .slice(0, 200)
    .replace(/([a-z\d])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .replace(/door[-_ ]?dash/g, " doordash ");
  return spaced.match(/[a-z\d]+/g) ?? [];
}

/** A Kubernetes Secret wraps each value in base64, and a wrapped signing secret looks like another. */
function unwrapped(value: string): string {
  const text = Buffer.from(value, "base64").toString().trim();
  return /^[\w+/-]{36,}=*$/.test(text) ? text : value;
}

/** In a damaged file, a signing secret can end up where a name belongs. */
function showable(name: string): string {
  const isPlain = name.length < 24 || (name.length < 80 && !/\d/.test(name));
  return isPlain ? printable(name) : "(a long name)";
}
