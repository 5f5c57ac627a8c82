// Rule 2 of docs/cli.md: which signing secrets may go with which key id.
import { isUnfilled } from "../../../lambda/contract/access-key";
import { type Candidate, isDoorDashsByName, isHexadecimal, ofField } from "./candidates";
import { allOwnersOf, areAlike, areSharedBy, STAGE } from "./naming";
import { preferred } from "./preferences";

export interface Pair {
  readonly id: Candidate;
  /** The secrets that go best with the id. Several are a tie. */
  readonly secrets: readonly Candidate[];
  /** The id says DoorDash, or there is a developer id that is named like it. */
  readonly isDoorDashs: boolean;
}

export function pairIdsWithSecrets(found: readonly Candidate[]): Pair[] {
  const ids = ofField("key_id", found);
  const likelyInFile = ofField("signing_secret", found).filter(mayBeDoorDashs);
  const claimed = new Set(found.filter((one) => isClaimed(one, ids)));
  return ids.map((id) => {
    const free = found.filter((one) => areAlike(one, id) || !claimed.has(one));
    const secrets = ofField("signing_secret", free);
    const likelyForId = secrets.filter(mayBeDoorDashs);
    const fitting = secrets.filter((secret) =>
      mayGoWith(secret, id, standsOutside(secret, id) ? likelyInFile : likelyForId),
    );
    const hasDeveloper = ofField("developer_id", free).some(
      ({ qualifiers }) => qualifiers.join() === id.qualifiers.join(),
    );
    return { id, secrets: preferred(fitting, id), isDoorDashs: id.saysDoorDash || hasDeveloper };
  });
}

/** A key with one damaged value is still whole. A blank form is not. */
export function isWhole({ id, secrets, isDoorDashs }: Pair): boolean {
  if (!isDoorDashs) return false;
  return secrets.some((secret) => {
    const [damaged, alsoDamaged] = [id, secret].filter(({ hasShape }) => !hasShape);
    if (!damaged) return true;
    if (alsoDamaged || isUnfilled(damaged.value)) return false;
    return id.saysDoorDash && areAlike(id, secret);
  });
}

export function mayBeDoorDashs(secret: Candidate): boolean {
  const isNoOneElses = secret.saysDoorDash || allOwnersOf(secret).length === 0;
  return isNoOneElses && secret.hasShape && !isHexadecimal(secret);
}

/**
 * The id is in a DoorDash section, and the secret is not. Such a secret must be the only likely one
 * in the whole file. Else, beside a whole `doordash.sandbox` key, a lone `doordash.prod.key_id`
 * would make a second key with `slack.signing_secret`.
 */
function standsOutside(secret: Candidate, id: Candidate): boolean {
  return id.saysDoorDash && !id.nameSaysDoorDash && !secret.saysDoorDash;
}

/**
 * Whether a value belongs to one of these key ids by its name, as `PROD_SIGNING_SECRET` belongs to
 * `PROD_KEY_ID`. No other id may then use it. A blank or damaged id cannot claim a well-formed value.
 */
function isClaimed(one: Candidate, ids: readonly Candidate[]): boolean {
  return ids.some((id) => (id.hasShape || !one.hasShape) && areAlike(one, id));
}

/**
 * For DOORDASH_KEY_ID, these may: SIGNING_SECRET, DOORDASH_SECRET, DOORDASH_SHOP_SIGNING_SECRET,
 * and `auth.signing_secret` if it has no rival. These may not: SECRET, SLACK_SIGNING_SECRET and
 * DOORDASH_PROD_SIGNING_SECRET.
 *
 * @param likely the secret's rivals that may be DoorDash's
 */
function mayGoWith(secret: Candidate, id: Candidate, likely: readonly Candidate[]): boolean {
  if (isHexadecimal(secret)) return areAlike(secret, id) && secret.prefix === id.prefix;
  if (areAlike(secret, id)) return true;
  if (secret.spelling === "plain" || isOfAnotherStage(secret, id)) return false;
  if (isDoorDashsByName(secret, id)) return true;
  // No rule can tell a section `auth` from a section `slack`, so the only secret may stand in any.
  const isTheOnly = secret.hasShape && likely.every((one) => one === secret);
  return areSharedBy(id, isTheOnly ? secret.owners : allOwnersOf(secret));
}

/** Explains why a secret does not go with this key id. */
export function whyNotWith(secret: Candidate, id: Candidate): string {
  if (isOfAnotherStage(secret, id)) return `it does not say ${stageOf(id)}, as ${id.place} does`;
  if (secret.spelling === "plain" || isHexadecimal(secret)) {
    return `a plain or hexadecimal secret must be named like ${id.place}`;
  }
  return `its name or its section gives it to something other than ${id.place}`;
}

/** The secret would go with the key id, if only its name had the id's stage too. */
export function lacksOnlyTheStage(secret: Candidate, id: Candidate): boolean {
  return isOfAnotherStage(secret, id) && secret.qualifiers.length === 0;
}

/** A secret without a stage may serve a stage's section, but not a name such as PROD_KEY_ID. */
function isOfAnotherStage(secret: Candidate, id: Candidate): boolean {
  const [ofId, ofSecret] = [stageOf(id), stageOf(secret)];
  if (!ofId || ofId === ofSecret) return false;
  return ofSecret !== undefined || STAGE.test(id.prefix);
}

function stageOf({ qualifiers }: Candidate): string | undefined {
  return STAGE.exec(qualifiers.join())?.[0];
}
