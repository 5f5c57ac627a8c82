// A developer id is the same in every stage, so people write it once, in a default key. A stage's own
// key id and secret stand beside that key. The reader takes the default, because only that is whole.
import { environmentOf } from "../../lambda/contract/names";
import { Failure } from "../errors/failure";
import type { FoundKey, OtherKey } from "./key-reader/find-key";
import { spaced } from "./key-reader/naming";
import { isSameStage, stageIn } from "./key-reader/stages";
import { ownNameOf } from "./stage-clash";

/** Words that stand around a stage's name, and name no vendor. */
const NO_VENDOR = `doordash dd drive marketplace api access key id keyid new non not pre env envs
  environment environments stages profile profiles overrides params config settings secrets credentials`.split(
  /\s+/,
);

/**
 * Fails if a key that was passed over is named for this deployment, and the chosen key is not.
 *
 * @param deployment the name or ARN of a function or a secret
 */
export function refuseToPassOverItsOwnKey(found: FoundKey, deployment: string): void {
  const name = ownNameOf(deployment);
  const stage = stageIn(name);
  const [, ...placesOfTheChosen] = found.places;
  const [best] = found.otherKeys
    .filter((other) => namesNoVendor(other, found, environmentOf(name) ?? name))
    .toSorted((a, b) => fitOf(b.places, stage) - fitOf(a.places, stage));
  if (best && fitOf(best.places, stage) > fitOf(placesOfTheChosen, stage)) {
    throw twoKeys(found, best);
  }
}

/** Any unknown word may be a vendor's, unless the chosen key or the environment has it too, as `prod-ca` has `ca`. */
function namesNoVendor({ places: [id] }: OtherKey, chosen: FoundKey, environment: string): boolean {
  const ours = [...NO_VENDOR, ...chosen.places, environment].flatMap(wordsOf);
  return wordsOf(id).every((word) => stageIn(word) || ours.includes(word) || /^v?\d+$/.test(word));
}

function wordsOf(name: string): string[] {
  return spaced(name).split(" ");
}

/**
 * How clearly a key's names say that it is the one to store. A key of another stage does not fit, even
 * if it is new. `sandbox` fits every stage but production, though less than the stage's own name does.
 */
function fitOf(places: readonly string[], stage: string | undefined): number {
  const forBeingNew = places.some((place) => wordsOf(place).includes("new")) ? 3 : 0;
  const named = stageIn(places.join(" "));
  if (!named || !stage) return forBeingNew;
  if (isSameStage(named, stage)) return forBeingNew + 2;
  return named === "sandbox" && stage !== "production" ? forBeingNew + 1 : 0;
}

function twoKeys({ key, places: [developer, id] }: FoundKey, other: OtherKey): Failure {
  const [otherId, otherSecret] = other.places;
  return new Failure(
    `There are two keys here: key_id has two different values, in ${id} (${key.keyId}), ${otherId} (${other.keyId}). ` +
      "Nothing was changed. Put just one key's three values into a file for --key, or pipe them to --key -, " +
      "and name them developer_id, key_id and signing_secret. The second key seems to be this deployment's. " +
      `It shares the developer id, so its values are ${developer}, ${otherId} and ${otherSecret}.`,
  );
}
