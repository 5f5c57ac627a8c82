import { type Field, isUnfilled, UUID } from "../../../lambda/contract/access-key";
import { showable } from "../../failure/showable";
import type { Section, Word } from "./words";

/** A value under a name that fits a field. One that lacks the shape tells why there is no key. */
export interface Candidate {
  readonly field: Field;
  readonly value: string;
  readonly hasShape: boolean;
  readonly place: string;
  readonly section: Section | undefined;
  /** Its place in `SPELLINGS`. The lower, the surer. */
  readonly spelling: number;
  /** The rest of its own name. */
  readonly prefix: string;
  readonly saysDoorDash: boolean;
  readonly isInDoorDashSection: boolean;
  /** The words in its name and sections that tell one key from another, such as `sandbox`. */
  readonly qualifiers: readonly string[];
  /** Those of them that give it to something, such as a webhook or another vendor. */
  readonly owners: readonly string[];
  /** Those that may do so, or may only say where it stands: `slack` and `auth` look alike. */
  readonly possibleOwners: readonly string[];
}

const SECRET = /^[\w+/-]{43,}={0,2}$/;
const SPELLINGS: readonly (readonly [Field, RegExp])[] = [
  ["developer_id", /developer ?id(?![a-z])/],
  ["key_id", /key ?id(?![a-z])/],
  ["signing_secret", /signing ?secret(?![a-z])/],
  ["signing_secret", /signing ?key(?![a-z])/],
  ["signing_secret", /\bsecret(?![a-z])/],
];
/** A plain `secret`, which alone is no sign of a key. */
export const PLAIN = SPELLINGS.length - 1;
export const STAGE = /\b(?:sandbox|prod|production|staging|dev|test|live|old|new)\b/;
/** Datadog's variables begin with DD too, and go on with other words. */
const DD = new RegExp(`^dd(?=(?: drive| ${STAGE.source})*$)`);
const TELLS_NOTHING = new Set(
  `doordash api jwt access developer id key signing secret secrets secure vault credentials config
   settings env environment vars variables data string spec template containers
   next public vite react app expo nuxt your my the`.split(/\s+/),
);

/** Finds values by their shape. A value's name is the nearest one before it that fits a field. */
export function candidatesAmong(words: Iterable<Word>): Candidate[] {
  const values = new Map<Word, string>();
  let name: Word | undefined;
  let reaches = false;
  let justTaken: { name: Word; isUuid: boolean } | undefined;

  for (const word of words) {
    const { text, sections, startsEntry, written } = word;
    const spelling = spellingOf(text);
    // As in `key_id: SecretStr =`, and in Postman's `"type": "secret"`.
    const isAType = name && spelling === PLAIN && !startsEntry && (reaches || text === "secret");
    // A name reaches to the end of its entry, and to a `value` or `default` in its section.
    const resumes =
      /value|default/i.test(text) && name?.sections.every((s) => sections.includes(s));
    const isWords = /^[A-Z\d_]+$|^\D+$/.test(text);
    const isUuid = UUID.test(text);
    const before = justTaken;
    justTaken = undefined;

    if ((isUuid || SECRET.test(text)) && !(isWords && spelling >= 0)) {
      if (name && reaches) {
        values.set(name, text);
        justTaken = { name, isUuid };
        name = undefined;
      } else if (before?.isUuid === isUuid && !isWords && written === undefined) {
        // A second value under one name, as in a list or in `live ? a : b`.
        values.set({ ...before.name }, text);
      }
    } else if ((spelling >= 0 && !isAType) || resumes) {
      if (spelling >= 0 && !isAType) name = word;
      reaches = true;
      // Until a value turns up, keep what was written, unless that is a type or a variable.
      const kept = written !== undefined && (isUnfilled(written) || /[\d"']/.test(written));
      if (name && kept) values.set(name, written);
    } else if (startsEntry) {
      reaches = false;
    }
  }
  return [...values].flatMap(
    ([{ text, sections }, value]) => candidate(text, value, sections) ?? [],
  );
}

export function candidate(
  name: string,
  written: string,
  sections: readonly Section[] = [],
): Candidate | undefined {
  const spelling = spellingOf(name);
  const [field, pattern] = SPELLINGS[spelling] ?? [];
  if (!field || !pattern) return undefined;
  const path = sections.map((section) => section.name).filter(Boolean);
  const prefix = spaced(spaced(name).replace(pattern, "").replace(/^env /, "")).replace(
    DD,
    "doordash",
  );
  const isNamed = prefix.includes("doordash");
  const around = spaced(path.join(" "));
  const isInDoorDashSection = around.includes("doordash");
  const sectionWords = telling(around);
  // Without DoorDash in it, every word of a name tells, as in API_KEY_ID.
  const own = isNamed ? telling(prefix) : (prefix.match(/\S+/g) ?? []);
  // Sections give no variable away, nor a name that says DoorDash.
  const givenTo = isNamed || /env/i.test(path.at(-1) ?? "") ? [] : sectionWords;
  const isForeign = [...own, ...givenTo].some((word) => /^(?:webhooks?|kms)$/.test(word));

  // A Kubernetes Secret wraps each value in base64, and a wrapped signing secret looks like another.
  const given = written.replace(/^[\s"'\u201c]+|[\s"'\u201d]+$/g, "");
  const unwrapped = Buffer.from(given, "base64").toString().trim();
  const value = path.at(-1) === "data" && /^[\w+/-]{36,}=*$/.test(unwrapped) ? unwrapped : given;
  return {
    field,
    value,
    hasShape: (field === "signing_secret" ? SECRET : UUID).test(value) && !isUnfilled(value),
    place: [...path, name].map(showable).join("."),
    section: sections.at(-1),
    spelling,
    prefix,
    saysDoorDash: !isForeign && (isNamed || isInDoorDashSection),
    isInDoorDashSection,
    qualifiers: [...new Set([...sectionWords, ...own])].sort(),
    // The words before a label are mostly prose.
    owners: isForeign ? [...givenTo, ...own] : name.includes(" ") ? [] : own,
    possibleOwners: givenTo,
  };
}

function spellingOf(name: string): number {
  const words = spaced(name);
  return SPELLINGS.findIndex(([, pattern]) => pattern.test(words));
}

function spaced(name: string): string {
  const words = name.slice(0, 200).replace(/([a-z\d])([A-Z])/g, "$1 $2");
  return words
    .toLowerCase()
    .replace(/door[-_ ]?dash/g, " doordash ")
    .replace(/[^a-z\d]+/g, " ")
    .trim();
}

function telling(words: string): string[] {
  return words.split(" ").filter((word) => word && !TELLS_NOTHING.has(word));
}
