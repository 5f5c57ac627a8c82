// Some people point a deployment at a secret that their application uses too. A change of key
// replaces the secret's whole value, so the operator must be told of anything else that the value
// holds.
import { createHash } from "node:crypto";
import { FIELDS } from "../../lambda/contract/access-key";
import { Failure } from "../errors/failure";
import { showablePath } from "../errors/showable";
import { contentsOf, fieldOf, type Item } from "./contents";
import type { StoredKey } from "./key-store";
import type { Progress } from "./stored-keys";

interface WayOut {
  readonly force: boolean;
  /** What to do in place of giving the key a secret of its own. */
  readonly orElse: string;
}

/**
 * Fails if putting `next` in place of the current version would drop or change a named value, and
 * warns of anything else that it would drop.
 */
export function guardOtherValues(
  current: StoredKey,
  next: string | Uint8Array,
  wayOut: WayOut,
  progress: Progress,
): void {
  const before = contentsOf(current.value);
  const after = contentsOf(next);
  const own = partsOfTheKey(before, current.key !== undefined);
  const kept = new Set(after.map(fingerprintOf));
  const lost = before.filter((item) => !own.has(item) && !kept.has(fingerprintOf(item)));
  const lostValues = lost.filter(({ isLoose }) => !isLoose);

  if (lostValues.length > 0) {
    if (!wayOut.force) throw wouldLose(lostValues, wayOut);
    progress(`Warning: this drops the values besides the key: ${namesOf(lostValues)}.`);
  }
  if (!current.key) {
    progress("Warning: the current version holds no usable key, and is replaced.");
  } else if (lost.length > lostValues.length) {
    progress("Warning: this drops text besides the key, such as a comment or a loose line.");
  }
  if (lost.length > 0 || !current.key) progress(staysIn(current.versionId));
  warnOfNewNames(own, after, progress);
}

export function staysIn(versionId: string): string {
  return `The value that is replaced stays in version ${versionId} until AWS removes it.`;
}

/**
 * Gives a short hash that is the same for equal items. Comparing the items' JSON itself could fill the
 * memory, because each item's JSON repeats the names of its sections.
 */
function fingerprintOf(itemOrPath: Item | Item["path"]): string {
  return createHash("sha256").update(JSON.stringify(itemOrPath)).digest("base64");
}

function wouldLose(values: Item[], { orElse }: WayOut): Failure {
  return new Failure(
    `The secret holds values besides the key, which this would drop or change: ${namesOf(values)}. ` +
      "Nothing was changed. Give the key a secret of its own: remove secretArn from cdk.json, or " +
      `secret from the construct, then deploy and run set-key. ${orElse}`,
  );
}

function warnOfNewNames(own: Set<Item>, after: Item[], progress: Progress): void {
  const keptNames = new Set(after.filter(fieldOf).map(({ path }) => fingerprintOf(path)));
  if ([...own].every(({ path }) => keptNames.has(fingerprintOf(path)))) return;
  progress(
    `Warning: the key's names change from ${namesOf(own)} to ${namesOf(partsOfTheKey(after, true))}. ` +
      "Anything else that reads this secret needs the new names.",
  );
}

/**
 * The items that make up the key. If a field has two values, one belongs to a second key or another
 * vendor, and it is unknown which, so neither counts.
 */
function partsOfTheKey(items: Item[], hasAWholeKey: boolean): Set<Item> {
  const parts = FIELDS.flatMap((field) => {
    const named = items.filter((item) => fieldOf(item) === field);
    const values = new Set(named.map(({ value }) => value.toLowerCase()));
    return values.size === 1 ? named : [];
  });
  return new Set(hasAWholeKey ? parts : parts.filter(mayBeOfADamagedKey));
}

/**
 * In a version without a whole key, a nested value such as `slack.signing_secret` is another
 * vendor's.
 */
function mayBeOfADamagedKey({ path }: Item): boolean {
  return path.length === 1 || /door.?dash/i.test(path.join());
}

function namesOf(items: Iterable<Item>): string {
  return [...new Set([...items].map(({ path }) => showablePath(path)))].join(", ");
}
