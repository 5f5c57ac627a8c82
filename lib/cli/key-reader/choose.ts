// Rules 3 and 4 of docs/cli.md: one key is chosen, or the file is refused.
import { type Field, isUnfilled } from "../../../lambda/contract/access-key";
import { Failure } from "../../errors/failure";
import { type Candidate, essenceOf, ofField } from "./candidates";
import { allOwnersOf } from "./naming";
import { isWhole, lacksOnlyTheStage, mayBeDoorDashs, type Pair, whyNotWith } from "./pairs";
import { preferred } from "./preferences";

export interface Choice {
  readonly developer: Candidate;
  readonly id: Candidate;
  readonly secret: Candidate;
}

type Candidates = readonly Candidate[];

/** Each key id is tried with each secret, so this keeps the time linear. */
const MAX_KEY_IDS = 100;
const PASS_ONE = "Put just one key's three values into a file for --key, or pipe them to --key -.";

export function refuseTooManyIds(found: Candidates): void {
  if (ofField("key_id", found).length <= MAX_KEY_IDS) return;
  throw new Failure(`There are too many key_id values. ${PASS_ONE}`);
}

/** Fails on a tie, and on a value that is missing. */
export function chooseByName(pairs: readonly Pair[], found: Candidates): Choice {
  const best = bestPairs(pairs, found);
  const id = theOne("key_id", idsOf(best), found);
  if (secretsOf(best).length === 0) throw noSecretFor(id, found);
  const secret = theOne("signing_secret", secretsOf(best), found);
  const developer = theOne("developer_id", preferred(ofField("developer_id", found), id), found);
  return { developer, id, secret };
}

/** What is left over must not make a second key, however badly its names match. */
export function refuseASecondKey(choice: Choice, pairs: readonly Pair[], found: Candidates): void {
  const others = passedOver(choice, found);
  if (!ofField("signing_secret", others).some(mayBeDoorDashs)) return;
  const doorDashsIds = idsOf(pairs.filter(({ isDoorDashs }) => isDoorDashs));
  const otherIds = others.filter((one) => doorDashsIds.includes(one));
  refuseDifferentValues(choice.id, [choice.id, ...otherIds], found);
}

/** The candidates that have the right shape, and another value than the chosen ones. */
export function passedOver({ developer, id, secret }: Choice, found: Candidates): Candidate[] {
  const taken = [developer, id, secret].map(essenceOf);
  return found.filter((one) => one.hasShape && !taken.includes(essenceOf(one)));
}

function bestPairs(pairs: readonly Pair[], found: Candidates): readonly Pair[] {
  const whole = pairs.filter(isWhole);
  const [wholeSecret, secondWholeSecret] = new Set(secretsOf(whole));
  // No name can choose between two whole keys, so they are a tie.
  if (secondWholeSecret) return whole;

  // Rank the ids against the developer id if there is only one, and else against the whole key's
  // secret.
  const [developer, secondDeveloper] = ofField("developer_id", found);
  const likely = whole.length > 0 ? whole : likelyPairs(pairs, found);
  const bestIds = preferred(idsOf(likely), secondDeveloper ? wholeSecret : developer);
  return likely.filter(({ id }) => bestIds.includes(id));
}

/** Without a whole key, the ids that are surely DoorDash's, or else those that are no one else's. */
function likelyPairs(pairs: readonly Pair[], found: Candidates): readonly Pair[] {
  const doorDashs = pairs.filter(({ isDoorDashs }) => isDoorDashs);
  if (doorDashs.length > 0) return doorDashs;
  // In a file that never says DoorDash, an owner may be the user's own word for it.
  if (!found.some(({ saysDoorDash }) => saysDoorDash)) return pairs;
  return pairs.filter(({ id }) => allOwnersOf(id).length === 0);
}

function theOne(field: Field, tied: Candidates, found: Candidates): Candidate {
  const [first] = tied;
  if (!first) throw missing(field, found);
  refuseDifferentValues(first, tied, found);
  return first;
}

/** Values that are tied must be the same, and so must those of later lines that set the first again. */
function refuseDifferentValues(first: Candidate, tied: Candidates, found: Candidates): void {
  const setAgain = found
    .slice(found.indexOf(first))
    .filter(({ place, section }) => place === first.place && section === first.section);
  const byValue = new Map([...tied, ...setAgain].map((one) => [essenceOf(one), one]));
  const distinct = [...byValue.values()];
  if (distinct.length === 1 || distinct.every(({ value }) => isUnfilled(value))) return;
  throw twoKeys(first.field, distinct);
}

function missing(field: Field, found: Candidates): Failure {
  const seen = found.map(({ place }) => place).join(", ");
  const cause = seen ? `${field} is missing. Found: ${seen}.` : "There is no access key here.";
  return new Failure(
    `${cause} A key takes all of developer_id, key_id and signing_secret, each after its name, and named alike.`,
  );
}

/** Of the secrets that were found and not taken, names the likeliest, and says why. */
function noSecretFor(id: Candidate, found: Candidates): Failure {
  const [secret] = preferred(ofField("signing_secret", found), id);
  if (!secret) return missing("signing_secret", found);
  const lead = lacksOnlyTheStage(secret, id) ? "" : "The key's own signing_secret is missing. ";
  return new Failure(
    `${lead}${secret.place} was not taken, because ${whyNotWith(secret, id)}. ` +
      "If it is that key's signing_secret, name it like the key id.",
  );
}

function twoKeys(field: Field, rivals: Candidates): Failure {
  const places = rivals.map(({ place, value, hasShape }) =>
    field === "key_id" && hasShape ? `${place} (${value})` : place,
  );
  return new Failure(
    `There are two keys here: ${field} has two different values, in ${places.join(", ")}. ${PASS_ONE}`,
  );
}

function idsOf(pairs: readonly Pair[]): Candidate[] {
  return pairs.map(({ id }) => id);
}

function secretsOf(pairs: readonly Pair[]): Candidate[] {
  return pairs.flatMap(({ secrets }) => secrets);
}
