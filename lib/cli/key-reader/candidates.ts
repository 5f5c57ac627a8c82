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
  /** The words in its name and sections that tell one key from another, such as `sandbox`. */
  readonly qualifiers: readonly string[];
  /** Those of them that give it to something, and do not only say where it stands. */
  readonly owners: readonly string[];
}

const SECRET = /^[\w+/-]{43,}={0,2}$/;
const SPELLINGS: readonly (readonly [Field, RegExp])[] = [
  ["developer_id", /developer ?id\b/],
  ["key_id", /key ?id\b/],
  ["signing_secret", /signing ?secret\b/],
  ["signing_secret", /signing ?key\b/],
  ["signing_secret", /\bsecret\b/],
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

  for (const word of words) {
    const { text, sections, startsEntry, written } = word;
    const spelling = spellingOf(text);
    // As in `key_id: SecretStr =`, and in Postman's `"type": "secret"`.
    const isAType = name && spelling === PLAIN && !startsEntry && (reaches || text === "secret");
    // A name reaches to the end of its entry, and to a `value` or `default` in its section.
    const resumes =
      /value|default/i.test(text) && name?.sections.every((s) => sections.includes(s));
    const isALongName = spelling >= 0 && /^[A-Z\d_]+$|^\D+$/.test(text);

    if ((UUID.test(text) || SECRET.test(text)) && !isALongName) {
      if (name && reaches) values.set(name, text);
      if (reaches) name = undefined;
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
  // Without DoorDash in it, every word of a name tells, as in API_KEY_ID.
  const own = isNamed ? telling(prefix) : (prefix.match(/\S+/g) ?? []);
  // Sections give no variable away, nor a name that says DoorDash.
  const givenTo = isNamed || /env/i.test(path.at(-1) ?? "") ? [] : telling(around);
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
    saysDoorDash: !isForeign && (isNamed || around.includes("doordash")),
    qualifiers: [...new Set([...telling(around), ...own])].sort(),
    // The words before a label are mostly prose.
    owners: name.includes(" ") && !isForeign ? givenTo : [...givenTo, ...own],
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
