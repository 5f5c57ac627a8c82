import {
  type AccessKey,
  checkKeySize,
  FIELDS,
  type Field,
  isUnfilled,
  readAccessKey,
  toText,
} from "../../../lambda/contract/access-key";
import { Failure } from "../../failure/failure";
import { type Candidate, candidate, candidatesAmong, PLAIN, STAGE } from "./candidates";
import { wordsIn } from "./words";

export interface FoundKey {
  readonly key: AccessKey;
  /** Where its three values stood. */
  readonly places: readonly string[];
  readonly passedOver: readonly string[];
}

/** Each key id is tried with each secret, so this keeps the time linear. */
const MAX_KEY_IDS = 100;
/** Applications' own secrets often are, and DoorDash's never. */
const HEXADECIMAL = /^[\da-f]{43,}$/i;
const PASS_ONE = "Put just one key's three values into a file for --key, or pipe them to --key -.";

/** Finds the one DoorDash access key in a file, which may be an application's whole configuration. */
export function findKey(input: string | Uint8Array): FoundKey {
  checkKeySize(input);
  // In ${NAME:-value}, the - could pass for a part of the value.
  const text = toText(input).replace(/\$\{[\w.-]{1,99}:-?([\w+/=-]{32,200})\}/g, "$1");
  return choose(candidatesAmong(wordsIn(text)));
}

/** The key in the variables that say DoorDash, or nothing if they hold no sign of one. */
export function findKeyInVariables(env: Record<string, string | undefined>): FoundKey | undefined {
  const found = Object.entries(env)
    .flatMap(([name, value = ""]) => candidate(name, toText(value)) ?? [])
    .filter(({ saysDoorDash, value }) => saysDoorDash && value);
  return found.some(({ spelling }) => spelling !== PLAIN) ? choose(found) : undefined;
}

function choose(found: Candidate[]): FoundKey {
  const [developers = [], ids = [], secrets = []] = FIELDS.map((field) =>
    found.filter((one) => one.field === field),
  );
  if (ids.length > MAX_KEY_IDS) throw new Failure(`There are too many key_id values. ${PASS_ONE}`);
  // A value that is named like one key id goes with no other.
  const isFree = (one: Candidate, id: Candidate): boolean =>
    areAlike(one, id) ||
    !ids.some((other) => (other.hasShape || !one.hasShape) && areAlike(one, other));
  const bestSecrets = new Map(
    ids.map((id) => {
      const free = secrets.filter((secret) => isFree(secret, id));
      const likely = free.filter(mayBeDoorDashs);
      const fitting = free.filter((secret) => mayGoWith(secret, id, likely));
      return [id, best(fitting, id)];
    }),
  );
  const secretsOf = (id: Candidate): Candidate[] => bestSecrets.get(id) ?? [];
  const hasDeveloper = (id: Candidate): boolean =>
    developers.some((one) => `${one.qualifiers}` === `${id.qualifiers}` && isFree(one, id));

  // A whole key's id comes first, then one that is surely DoorDash's, then one that is no one else's.
  const sure = ids.filter((id) => id.saysDoorDash || hasDeveloper(id));
  const whole = sure.filter((id) => secretsOf(id).some((secret) => areWhole(id, secret)));
  const anySaysDoorDash = found.some((one) => one.saysDoorDash);
  const unowned = ids.filter((id) => !anySaysDoorDash || ownersOf(id).length === 0);
  const likely = [whole, sure].find((list) => list.length > 0) ?? unowned;
  // Two whole keys are a tie, whatever they are called. Else a value that has no rival decides.
  const wholeSecrets = [...new Set(whole.flatMap(secretsOf))];
  const unrivalled = developers.length > 1 ? wholeSecrets[0] : developers[0];
  const keyIds = wholeSecrets.length > 1 ? whole : best(likely, unrivalled);

  const id = theOne("key_id", keyIds, found);
  const secret = theOne("signing_secret", keyIds.flatMap(secretsOf), found);
  const parts = [theOne("developer_id", best(developers, id), found), id, secret];
  const taken = parts.map(essence);
  const others = found.filter((one) => one.hasShape && !taken.includes(essence(one)));
  // What is left over must not make a second key, however badly its names match.
  if (others.some((one) => one.field === "signing_secret" && mayBeDoorDashs(one))) {
    theOne("key_id", [id, ...others.filter((one) => sure.includes(one))], found);
  }
  return {
    key: readAccessKey(parts.map(({ field, value }) => `${field}=${JSON.stringify(value)}`).join()),
    places: parts.map(({ place }) => place),
    passedOver: others.map(({ place }) => place),
  };
}

/** A secret that is not named like the key id must not be named for anything else. */
function mayGoWith(secret: Candidate, id: Candidate, likely: Candidate[]): boolean {
  if (HEXADECIMAL.test(secret.value)) return areAlike(secret, id) && secret.prefix === id.prefix;
  if (areAlike(secret, id)) return true;
  const [ours, theirs] = [id, secret].map(({ qualifiers }) => STAGE.exec(qualifiers.join())?.[0]);
  const isOfAnotherStage = ours && ours !== theirs && (theirs || STAGE.test(id.prefix));
  // The only likely secret may stand in any section, unless sections tell vendors or keys apart.
  const isTheOnly = secret.hasShape && likely.every((one) => one === secret);
  const sectionsTell = id.isInDoorDashSection && (!secret.saysDoorDash || id.qualifiers.length > 0);
  const owners = isTheOnly && !sectionsTell ? secret.owners : ownersOf(secret);
  return secret.spelling !== PLAIN && mentions(id, owners) && !isOfAnotherStage;
}

/** A key with one damaged value is still a key. A blank form is none. */
function areWhole(id: Candidate, secret: Candidate): boolean {
  const [unshaped, other] = [id, secret].filter(({ hasShape }) => !hasShape);
  return (
    !unshaped || (!other && !isUnfilled(unshaped.value) && areAlike(id, secret) && id.saysDoorDash)
  );
}

function areAlike(a: Candidate, b: Candidate): boolean {
  return a.saysDoorDash === b.saysDoorDash && a.qualifiers.join() === b.qualifiers.join();
}

function mayBeDoorDashs(secret: Candidate): boolean {
  const isOurs = secret.saysDoorDash || ownersOf(secret).length === 0;
  return isOurs && secret.hasShape && !HEXADECIMAL.test(secret.value);
}

function ownersOf({ owners, possibleOwners }: Candidate): string[] {
  return [...owners, ...possibleOwners];
}

function mentions(id: Candidate, words: readonly string[]): boolean {
  return words.every((word) => id.qualifiers.includes(word));
}

/** The candidates that go best with an id. Each test counts for more than all that follow it. */
function best(candidates: Candidate[], id: Candidate | undefined): Candidate[] {
  if (!id) return candidates;
  const ranks = candidates.map((one) => {
    const tests = [
      // It can be the key's at all.
      !HEXADECIMAL.test(one.value),
      one.spelling !== PLAIN || (one.prefix === id.prefix && one.hasShape),
      mentions(id, ownersOf(one)),
      // Its name says so: it shares a word such as `sandbox`, says DoorDash, or is spelled exactly.
      areAlike(one, id) && id.qualifiers.length > 0 && one.spelling !== PLAIN,
      one.saysDoorDash,
      PLAIN - one.spelling,
      // It stands beside the id, has the shape, or at least begins as the id does.
      one.prefix === id.prefix && one.section === id.section,
      one.hasShape,
      one.prefix === id.prefix,
    ];
    return Number(tests.map(Number).join(""));
  });
  const top = Math.max(...new Set(ranks));
  return candidates.filter((_, n) => ranks[n] === top);
}

/** A tie is refused, and so is a value that a later line sets to something else. */
function theOne(field: Field, tied: Candidate[], found: Candidate[]): Candidate {
  const [first] = tied;
  if (!first) {
    const seen = found.map(({ place }) => place).join(", ");
    throw new Failure(
      `${seen ? `${field} is missing. Found: ${seen}.` : "There is no access key here."} A key takes ` +
        "all of developer_id, key_id and signing_secret, each after its name, and named alike.",
    );
  }
  const later = found.slice(found.indexOf(first)).filter((one) => one.place === first.place);
  const rivals = [...tied, ...later.filter(({ section }) => section === first.section)];
  const distinct = [...new Map(rivals.map((one) => [essence(one), one])).values()];
  if (distinct.length === 1 || distinct.every(({ value }) => isUnfilled(value))) return first;
  const places = distinct.map(({ place, value, hasShape }) =>
    field === "key_id" && hasShape ? `${place} (${value})` : place,
  );
  throw new Failure(
    `There are two keys here: ${field} has two different values, in ${places.join(", ")}. ${PASS_ONE}`,
  );
}

/** The same for all ways of writing one value. */
function essence({ field, value }: Candidate): string {
  return field === "signing_secret"
    ? Buffer.from(value, "base64").toString("hex")
    : value.toLowerCase();
}
