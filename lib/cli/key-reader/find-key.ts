import {
  type AccessKey,
  checkKeySize,
  type Field,
  isUnfilled,
  readAccessKey,
  toText,
  UUID,
} from "../../../lambda/contract/access-key";
import { Failure } from "../../aws/errors";
import { type Entry, findEntries } from "./entries";
import { namesAField, type Part, tellsAKey, toPart, VAGUE } from "./parts";

const MAX_LISTED = 8;
const PASS_ONE = "Put just that key's three values into a file for --key, or pipe them to --key -.";

/** Finds the one DoorDash access key in a file, which may be an application's whole configuration. */
export function findKey(input: string | Uint8Array): AccessKey {
  checkKeySize(input);
  const text = toText(input);
  // A CSV doubles the quotes in a cell.
  return assemble(
    partsOf(findEntries(/""\w+""/.test(text) ? text.replaceAll('""', "'") : text, namesAField)),
  );
}

/** The key in the variables that say DoorDash, or nothing if they hold no sign of one. */
export function findKeyInVariables(env: Record<string, string | undefined>): AccessKey | undefined {
  const entries = Object.entries(env).map(([name, value = ""]) => ({
    sections: [],
    name,
    value: toText(value).trim(),
  }));
  const parts = partsOf(entries).filter(({ claim, value }) => claim === "name" && value);
  return parts.some(({ spelling }) => spelling !== VAGUE) ? assemble(parts) : undefined;
}

function partsOf(entries: Iterable<Entry>): Part[] {
  return [...entries].flatMap((entry) => toPart(entry) ?? []);
}

/**
 * The rule: if any name or section says DoorDash, only those count. A key id stands for a key, and
 * its signing secret is the one that is named just like it.
 */
function assemble(found: Part[]): AccessKey {
  const saysDoorDash = ({ claim }: Part): boolean => claim === "name" || claim === "section";
  const sure = found.filter(({ claim, spelling }) => claim !== "other" && spelling !== VAGUE);
  const counted = sure.some(saysDoorDash) ? found.filter(saysDoorDash) : sure;
  const of = (field: Field, parts = counted): Part[] =>
    parts.filter((part) => part.field === field);
  const familyOf = ({ claim, qualifiers }: Part): string => `${claim} ${qualifiers}`;

  // Another vendor's key id is no second key, and nor is a blank form. A damaged one of DoorDash's is.
  const filledSecrets = of("signing_secret", sure).filter(
    (part) => counted.includes(part) && isFilled(part),
  );
  const allIds = of("key_id");
  const inUse = new Set(
    [...allIds.filter((id) => isFilled(id) && UUID.test(id.value)), ...filledSecrets].map(familyOf),
  );
  const ids = preferring(allIds, (id) => inUse.has(familyOf(id)));
  const keyId = onlyOne("key_id", ids, found);

  const families = new Set(ids.map(familyOf));
  const own = of("signing_secret").filter((secret) => families.has(familyOf(secret)));
  // A section can end unseen, so only under a DoorDash name does the surer spelling settle it.
  const surest = keyId.claim === "name" ? best(own, ({ spelling }) => -spelling) : own;
  const ofOtherKeys = filledSecrets.filter(
    (secret) =>
      !own.includes(secret) && secret.qualifiers.every(tellsAKey) && secret.claim === keyId.claim,
  );
  const signingSecret = onlyOne(
    "signing_secret",
    own.length > 0 ? [...surest, ...ofOtherKeys] : [],
    found,
  );

  // Several keys may share one developer id, under a more general name.
  const developers = of("developer_id", sure).filter(({ qualifiers }) =>
    qualifiers.every((word) => keyId.qualifiers.includes(word)),
  );
  const nearest = best(
    preferring(preferring(developers, isFilled), saysDoorDash),
    ({ qualifiers }) => qualifiers.length,
  );
  const developerId = onlyOne("developer_id", nearest, found);

  return readAccessKey(
    JSON.stringify({
      developer_id: developerId.value,
      key_id: keyId.value,
      signing_secret: signingSecret.value,
    }),
  );
}

function onlyOne(field: Field, parts: Part[], found: Part[]): Part {
  const spelledAlike = ({ value }: Part): string =>
    field === "signing_secret" ? Buffer.from(value, "base64").toString("hex") : value.toLowerCase();
  const distinct = new Map(parts.map((part) => [spelledAlike(part), part]));
  const [part, other] = distinct.values();
  if (!part) throw missing(field, found);
  if (!other || !parts.some(isFilled)) return part;
  const places = [...distinct.values()].map(({ label, value }) =>
    field === "key_id" && UUID.test(value) ? `${label} (${value})` : label,
  );
  throw new Failure(
    `There are two keys here: ${field} has two different values, in ${listed(places)}. ` +
      `Choose the one that this deployment should have. ${PASS_ONE}`,
  );
}

function missing(field: Field, found: Part[]): Failure {
  if (found.length === 0) {
    return new Failure(
      "There is no access key here: it takes all of developer_id, key_id and signing_secret, " +
        "each after its name, as in key_id=….",
    );
  }
  return new Failure(
    `${field} is missing. Found: ${listed(found.map(({ label }) => label))}. Name the key's three ` +
      "values alike, as in DOORDASH_DEVELOPER_ID, DOORDASH_KEY_ID and DOORDASH_SIGNING_SECRET.",
  );
}

function isFilled({ value }: Part): boolean {
  return !isUnfilled(value);
}

/** The parts that pass the test, or all of them if none does. */
function preferring(parts: Part[], test: (part: Part) => boolean): Part[] {
  return best(parts, (part) => Number(test(part)));
}

function best(parts: Part[], score: (part: Part) => number): Part[] {
  const top = Math.max(...new Set(parts.map(score)));
  return parts.filter((part) => score(part) === top);
}

function listed(names: string[]): string {
  return names.slice(0, MAX_LISTED).join(", ") + (names.length > MAX_LISTED ? " and more" : "");
}
