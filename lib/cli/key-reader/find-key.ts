import {
  type AccessKey,
  checkKeySize,
  isUnfilled,
  readAccessKey,
  toText,
} from "../../../lambda/contract/access-key";
import { type Candidate, candidate, candidatesAmong, isHexadecimal, ofField } from "./candidates";
import {
  type Choice,
  chooseByName,
  passedOver,
  refuseASecondKey,
  refuseTooManyIds,
} from "./choose";
import { withDefaultsFilledIn } from "./defaults";
import { areAlike } from "./naming";
import { pairIdsWithSecrets } from "./pairs";
import { stageAmong, stageAmongWords } from "./stage-settings";
import { wordsIn } from "./words";

export interface FoundKey {
  readonly key: AccessKey;
  /** Where its three values stood. */
  readonly places: readonly string[];
  /** If not, one of the three may be something else's, and only the user can tell. */
  readonly areNamedAlike: boolean;
  readonly passedOver: readonly string[];
  readonly otherKeys: readonly OtherKey[];
  /** What a setting such as DOORDASH_ENV, in the same file or shell, says. */
  readonly stageBeside?: string;
}

/** A key id and a signing secret that were passed over, and are named alike. They may be any vendor's. */
export interface OtherKey {
  readonly keyId: string;
  readonly places: readonly [id: string, secret: string];
}

/** Finds the one DoorDash access key in a file, which may be an application's whole configuration. */
export function findKey(input: string | Uint8Array): FoundKey {
  checkKeySize(input);
  const text = withDefaultsFilledIn(toText(input));
  const words = [...wordsIn(text)];
  return { ...keyAmong(candidatesAmong(words)), stageBeside: stageAmongWords(words) };
}

/** The key in the variables that say DoorDash, or nothing if they hold no sign of one. */
export function findKeyInVariables(env: Record<string, string | undefined>): FoundKey | undefined {
  const found = Object.entries(env)
    .flatMap(([name, value = ""]) => candidate(name, toText(value)) ?? [])
    .filter(({ saysDoorDash, value }) => saysDoorDash && value);
  if (found.every(({ spelling }) => spelling === "plain")) return undefined;
  return { ...keyAmong(found), stageBeside: stageAmong(Object.entries(env)) };
}

/** The steps follow the rules in docs/cli.md. Rule 1 has given the candidates. */
function keyAmong(found: readonly Candidate[]): FoundKey {
  refuseTooManyIds(found);
  const pairs = pairIdsWithSecrets(found); // rule 2
  const choice = chooseByName(pairs, found); // rule 3
  refuseASecondKey(choice, pairs, found); // rule 4
  return accountFor(choice, found); // rule 5
}

function accountFor(choice: Choice, found: readonly Candidate[]): FoundKey {
  const parts = [choice.developer, choice.id, choice.secret];
  // The function's own reader checks the values, so that both refuse the same ones.
  const text = parts.map(({ field, value }) => `${field}=${JSON.stringify(value)}`).join();
  return {
    key: readAccessKey(text),
    places: parts.map(({ place }) => place),
    areNamedAlike: parts.every((part) => isNamedLike(part, choice.id)),
    passedOver: passedOver(choice, found).map(({ place }) => place),
    otherKeys: otherKeysBeside(choice, found),
  };
}

function otherKeysBeside(choice: Choice, found: readonly Candidate[]): OtherKey[] {
  const secrets = ofField("signing_secret", found).filter(mayBeASigningSecret);
  return ofField("key_id", passedOver(choice, found)).flatMap((id) => {
    const secret = secrets.find((one) => areAlike(one, id));
    return secret ? ({ keyId: id.value, places: [id.place, secret.place] } as const) : [];
  });
}

/** A signing secret that was copied badly still shows that there is another key. A blank one does not. */
function mayBeASigningSecret(one: Candidate): boolean {
  if (one.hasShape) return !isHexadecimal(one);
  return one.spelling !== "plain" && !isUnfilled(one.value);
}

function isNamedLike(part: Candidate, id: Candidate): boolean {
  if (!areAlike(part, id) || part.prefix !== id.prefix || part.hasARemark !== id.hasARemark)
    return false;
  if (part.nameSaysDoorDash) return true;
  // A name without DoorDash could be any vendor's, or the application's own.
  return part.section === id.section && (part.saysDoorDash || part.spelling === "exact");
}
