import {
  type AccessKey,
  checkKeySize,
  type Field,
  isUnfilled,
  readAccessKey,
  toText,
  UUID,
} from "../../../lambda/contract/access-key";
import { Failure } from "../../failure/failure";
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
  return parts.some(isSure) ? assemble(parts) : undefined;
}

function partsOf(entries: Iterable<Entry>): Part[] {
  return [...entries].flatMap((entry) => toPart(entry) ?? []);
}

/**
 * The rule: if any name or section says DoorDash, only those count. A key id stands for a key, and
 * its signing secret is the one that is named just like it.
 */
function assemble(found: Part[]): AccessKey {
  const sure = found.filter(isSure);
  const counted = sure.some(saysDoorDash) ? found.filter(saysDoorDash) : sure;
  const ids = keyIdsAmong(counted);
  const keyId = onlyOne("key_id", ids, found);
  const signingSecret = onlyOne("signing_secret", secretsFor(ids, counted), found);
  const developerId = onlyOne("developer_id", developerIdsFor(keyId, sure), found);
  const values = [developerId, keyId, signingSecret].map(({ field, value }) => [field, value]);
  return readAccessKey(JSON.stringify(Object.fromEntries(values)));
}

/** Another vendor's key id is no second key, and nor is a blank form. A damaged one of DoorDash's is. */
function keyIdsAmong(parts: Part[]): Part[] {
  const ids = parts.filter(({ field }) => field === "key_id");
  const signs = [
    ...ids.filter((id) => isFilled(id) && UUID.test(id.value)),
    ...parts.filter(isSureSecret),
  ];
  const inUse = new Set(signs.map(familyOf));
  return preferring(ids, (id) => inUse.has(familyOf(id)));
}

function secretsFor(ids: Part[], parts: Part[]): Part[] {
  const families = new Set(ids.map(familyOf));
  const own = parts.filter(
    (part) => part.field === "signing_secret" && families.has(familyOf(part)),
  );
  const claim = own[0]?.claim;
  const ofKeysWithoutAnId = parts.filter(
    (part) =>
      isSureSecret(part) &&
      !families.has(familyOf(part)) &&
      part.claim === claim &&
      part.qualifiers.every(tellsAKey),
  );
  // A section can end unseen, so only under a DoorDash name does the surer spelling settle it.
  return [
    ...(claim === "name" ? best(own, ({ spelling }) => -spelling) : own),
    ...ofKeysWithoutAnId,
  ];
}

/** Several keys may share one developer id, under a more general name. */
function developerIdsFor(keyId: Part, parts: Part[]): Part[] {
  const fitting = parts.filter(
    ({ field, qualifiers }) =>
      field === "developer_id" && qualifiers.every((word) => keyId.qualifiers.includes(word)),
  );
  return best(
    preferring(preferring(fitting, isFilled), saysDoorDash),
    ({ qualifiers }) => qualifiers.length,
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

/** The same for all parts that are named alike. */
function familyOf({ claim, qualifiers }: Part): string {
  return `${claim} ${qualifiers}`;
}

function saysDoorDash({ claim }: Part): boolean {
  return claim === "name" || claim === "section";
}

function isSure({ claim, spelling }: Part): boolean {
  return claim !== "other" && spelling !== VAGUE;
}

function isSureSecret(part: Part): boolean {
  return part.field === "signing_secret" && isSure(part) && isFilled(part);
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
