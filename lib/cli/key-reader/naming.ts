// What a value's name, and the sections around it, say about whose value it is.
import type { Field } from "../../../lambda/contract/access-key";

export interface Spelling {
  readonly field: Field;
  readonly pattern: RegExp;
  /** A plain `secret` is alone no sign of a key. */
  readonly is: "exact" | "loose" | "plain";
}

/**
 * | Name                    | saysDoorDash | qualifiers | owners  | possibleOwners |
 * | DOORDASH_DRIVE_KEY_ID   | by its name  | drive      | drive   |                |
 * | doordash: key_id        | by a section |            |         |                |
 * | slack: signing_secret   | no           | slack      |         | slack          |
 * | DOORDASH_WEBHOOK_SECRET | no           | webhook    | webhook |                |
 */
export interface Naming {
  /** The name without its spelling: `doordash drive` for DOORDASH_DRIVE_KEY_ID. */
  readonly prefix: string;
  /** The name also has a word such as `base64`, which the prefix leaves out. */
  readonly hasARemark: boolean;
  /** Its name or its sections do, and it is not a webhook's. */
  readonly saysDoorDash: boolean;
  /** It says so itself, and not only by a section that may hold other vendors' values too. */
  readonly nameSaysDoorDash: boolean;
  /** The words in its name and sections that tell one key from another, such as `sandbox`. */
  readonly qualifiers: readonly string[];
  /** The qualifiers that show it to belong to something, such as a webhook or another vendor. */
  readonly owners: readonly string[];
  /** The words of its sections, which may name an owner or only a place: compare `slack` and `auth`. */
  readonly possibleOwners: readonly string[];
}

const SPELLINGS: readonly Spelling[] = [
  { field: "developer_id", pattern: /developer ?id(?![a-z])/, is: "exact" },
  { field: "key_id", pattern: /key ?id(?![a-z])/, is: "exact" },
  { field: "signing_secret", pattern: /signing ?secret(?![a-z])/, is: "exact" },
  { field: "signing_secret", pattern: /signing ?key(?![a-z])/, is: "loose" },
  { field: "signing_secret", pattern: /\bsecret(?![a-z])/, is: "plain" },
  { field: "developer_id", pattern: /\bdev ?id(?![a-z])/, is: "loose" },
];

export const STAGE = /\b(?:sandbox|prod|production|staging|dev|test|live|old|new)\b/;
/** DD stands for DoorDash only alone, or before these words. Datadog's variables begin with DD too. */
const DD_FOR_DOORDASH = new RegExp(`^dd(?=(?: drive| ${STAGE.source})*$)`);
/** More words that set one of DoorDash's keys apart from the one in use. */
const OTHER_KEY =
  /^(?:prd|preprod|stage|stg|uat|qa|development|local|demo|prev|previous|backup|legacy)$/;
/** These say how a value is written or used, as in SECRET_BASE64 and SIGN_SECRET, and not whose it is. */
const REMARK = /\b(?:(?:base ?|b)64(?: ?url)?|encoded|sign)\b/g;
/** These have ids and secrets of their own, even under a name that says DoorDash. */
const NEVER_THE_KEY = ["webhook", "webhooks", "kms"];
const TELLS_NOTHING = new Set(
  `doordash api jwt access developer id key signing secret secrets secure vault credentials config
   settings env environment vars variables data string spec template containers
   next public vite react app expo nuxt your my the`.split(/\s+/),
);

/** How the name spells one of the key's three fields, if it does. */
export function spellingOf(name: string): Spelling | undefined {
  const words = spaced(name);
  return SPELLINGS.find(({ pattern }) => pattern.test(words));
}

/**
 * @param path the names of the sections around it
 * @param hasShape if not, the value may be a flag, as in SECRET_BASE64=1, so its remark is kept
 */
export function namingOf(
  name: string,
  spelling: Spelling,
  path: readonly string[],
  hasShape: boolean,
): Naming {
  const wholePrefix = prefixOf(name, spelling);
  const prefix = withDoorDashForDd(
    hasShape ? spaced(wholePrefix.replace(REMARK, "")) : wholePrefix,
  );
  const nameSaysDoorDash = prefix.includes("doordash");
  const around = spaced(path.join(" "));
  const isInDoorDashSection = around.includes("doordash");

  // In a name without DoorDash, every word tells something, as `api` does in API_KEY_ID.
  const ownWords = nameSaysDoorDash ? tellingWords(prefix) : wordsOf(prefix);
  const sectionWords = tellingWords(around);
  // A section's name is no owner of an environment variable, or of a name that says DoorDash.
  const isAVariable = /env/i.test(path.at(-1) ?? "");
  const possibleOwners = nameSaysDoorDash || isAVariable ? [] : sectionWords;
  const isForeign = [...ownWords, ...possibleOwners].some((word) => NEVER_THE_KEY.includes(word));
  // The words before a label, as in "And the Key ID", are mostly prose.
  const ownersInName = name.includes(" ") ? [] : ownWords;

  return {
    prefix,
    hasARemark: wholePrefix.search(REMARK) >= 0,
    saysDoorDash: !isForeign && (nameSaysDoorDash || isInDoorDashSection),
    nameSaysDoorDash: !isForeign && nameSaysDoorDash,
    qualifiers: [...new Set([...sectionWords, ...ownWords])].sort(),
    owners: isForeign ? [...possibleOwners, ...ownWords] : ownersInName,
    possibleOwners,
  };
}

/** Whether two values' names could be those of one key. */
export function areAlike(a: Naming, b: Naming): boolean {
  return a.saysDoorDash === b.saysDoorDash && a.qualifiers.join() === b.qualifiers.join();
}

export function allOwnersOf({ owners, possibleOwners }: Naming): string[] {
  return [...owners, ...possibleOwners];
}

/**
 * Whether the key id's name has all of these words too. Such a word gives a secret to no one else:
 * DRIVE_SIGNING_SECRET belongs with DRIVE_KEY_ID.
 */
export function areSharedBy(id: Naming, owners: readonly string[]): boolean {
  return owners.every((word) => id.qualifiers.includes(word));
}

export function namesAnEnvironment(word: string): boolean {
  return STAGE.test(word) || OTHER_KEY.test(word);
}

function prefixOf(name: string, { pattern }: Spelling): string {
  const withoutSpelling = spaced(name).replace(pattern, "");
  return spaced(withoutSpelling.replace(/^env /, ""));
}

function withDoorDashForDd(prefix: string): string {
  return prefix.replace(DD_FOR_DOORDASH, "doordash");
}

/** Turns `DoorDashKeyId` and `DOOR_DASH_KEY_ID` alike into `doordash key id`. */
export function spaced(name: string): string {
  const words = name.slice(0, 200).replace(/([a-z\d])([A-Z])/g, "$1 $2");
  return words
    .toLowerCase()
    .replace(/door[-_ ]?dash/g, " doordash ")
    .replace(/[^a-z\d]+/g, " ")
    .trim();
}

function wordsOf(text: string): string[] {
  return text.split(" ").filter((word) => word !== "");
}

function tellingWords(text: string): string[] {
  return wordsOf(text).filter((word) => !TELLS_NOTHING.has(word));
}
