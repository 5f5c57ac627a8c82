// Rule 2 of docs/cli.md: which signing secrets may go with which key id.
import { isUnfilled } from "../../../lambda/contract/access-key";
import { type Candidate, isHexadecimal, ofField } from "./candidates";
import { allOwnersOf, areAlike, areSharedBy, STAGE } from "./names";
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
  return ids.map((id) => {
    const free = found.filter((one) => one.field !== "key_id" && !belongsToAnotherId(one, id, ids));
    const secrets = ofField("signing_secret", free);
    const likely = secrets.filter(mayBeDoorDashs);
    const fitting = secrets.filter((secret) => mayGoWith(secret, id, likely));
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

/** A value that is named like one key id goes with no other. A blank id claims no real value. */
function belongsToAnotherId(one: Candidate, id: Candidate, ids: readonly Candidate[]): boolean {
  if (areAlike(one, id)) return false;
  return ids.some((other) => (other.hasShape || !one.hasShape) && areAlike(one, other));
}

/** @param likely the secrets that may be DoorDash's, whichever id they go with */
function mayGoWith(secret: Candidate, id: Candidate, likely: readonly Candidate[]): boolean {
  if (isHexadecimal(secret)) return areAlike(secret, id) && secret.prefix === id.prefix;
  if (areAlike(secret, id)) return true;
  if (secret.spelling === "plain" || isOfAnotherStage(secret, id)) return false;
  return areSharedBy(id, ownersThatCount(secret, id, likely));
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

/** The only likely secret may stand in any section, unless sections tell vendors or keys apart. */
function ownersThatCount(
  secret: Candidate,
  id: Candidate,
  likely: readonly Candidate[],
): readonly string[] {
  const isTheOnly = secret.hasShape && likely.every((one) => one === secret);
  const sectionsTell = id.isInDoorDashSection && (!secret.saysDoorDash || id.qualifiers.length > 0);
  return isTheOnly && !sectionsTell ? secret.owners : allOwnersOf(secret);
}
