// People point a deployment at a secret that their application uses too. A change of key replaces
// the secret's whole value, so it must not go ahead unseen where that value is more than a key.
import { FIELDS, fieldNamed } from "../../lambda/contract/access-key";
import { Failure } from "../failure/failure";
import { showable } from "../failure/showable";
import { type NamedValue, namedValuesIn } from "./contents";
import type { StoredKey } from "./key-store";
import type { Progress } from "./stored-keys";

interface WayOut {
  readonly force: boolean;
  /** What to do in place of giving the key a secret of its own. */
  readonly orElse: string;
}

/** Fails if putting `next` in place of the current version would drop or change any other value. */
export function guardOtherValues(
  current: StoredKey,
  next: string | Uint8Array,
  { force, orElse }: WayOut,
  progress: Progress,
): void {
  const [before, after] = [namedValuesIn(current.value), namedValuesIn(next)];
  const own = partsOfTheKey(before, current.key !== undefined);
  const kept = new Set(after.map((named) => JSON.stringify(named)));
  const lost = before.filter((named) => !own.has(named) && !kept.has(JSON.stringify(named)));
  if (lost.length > 0) {
    if (!force) {
      throw new Failure(
        `The secret holds values besides the key, which this would drop or change: ${namesOf(lost)}. ` +
          "Nothing was changed. Give the key a secret of its own: remove secretArn from cdk.json, or " +
          `secret from the construct, then deploy and run set-key. ${orElse}`,
      );
    }
    progress(`Warning: this drops the values besides the key: ${namesOf(lost)}.`);
  }
  if (!current.key) progress("Warning: the current version holds no usable key, and is replaced.");
  if (lost.length > 0 || !current.key) {
    progress(
      `The value that is replaced stays in version ${current.versionId} until AWS removes it.`,
    );
  }

  const keptNames = new Set(after.map(({ path }) => path.join()));
  if ([...own].some(({ path }) => !keptNames.has(path.join()))) {
    progress(
      `Warning: the key's names change from ${namesOf(own)} to ${namesOf(partsOfTheKey(after, true))}. ` +
        "Anything else that reads this secret needs the new names.",
    );
  }
}

/**
 * A field that has two values is not the key's alone: one is a second key's, or another vendor's.
 * Where there is no whole key, nor is a field in a section that does not say DoorDash.
 */
function partsOfTheKey(values: NamedValue[], isWhole: boolean): Set<NamedValue> {
  const isOurs = ({ path }: NamedValue): boolean =>
    isWhole || path.length === 1 || /door.?dash/i.test(path.join());
  return new Set(
    FIELDS.flatMap((field) => {
      const parts = values.filter(({ path }) => fieldNamed(path.at(-1) ?? "") === field);
      const isSole = new Set(parts.map(({ value }) => value.toLowerCase())).size === 1;
      return isSole ? parts.filter(isOurs) : [];
    }),
  );
}

function namesOf(values: Iterable<NamedValue>): string {
  return [...new Set([...values].map(({ path }) => path.map(showable).join(".")))].join(", ");
}
