import type { AccessKey } from "../../lambda/contract/access-key";
import { Failure } from "../errors/failure";
import type { StoredKey } from "./key-store";
import { holdsMore, holdsOnlyAKey } from "./only-a-key";
import type { StoredKeys } from "./stored-keys";
import {
  guardUndecryptable,
  makeCurrent,
  overtaken,
  prove,
  type Rotation,
  readWritable,
  type Switch,
  switched,
} from "./switch";

/** @param force lets the rollback replace a version that holds other values beside its key */
export async function rollBack(force: boolean, rotation: Rotation): Promise<Switch> {
  const keys = await readWritable(rotation);
  const { current, holders } = keys;
  guardUndecryptable(keys, false, rotation.progress);
  const previous = usablePrevious(keys);
  // A version without a usable key is what a rollback is for, and it stays as the previous one.
  if (current?.key && !holdsOnlyAKey(current) && !force) throw holdsMore(current);
  await prove(previous.key, rotation, current?.key && staysInService(current.key));
  if (!(await makeCurrent(holders.AWSCURRENT, previous.versionId, rotation))) throw overtaken();
  return switched(previous.key, current?.key, keys, rotation);
}

function usablePrevious({ previous, undecryptable }: StoredKeys): StoredKey & { key: AccessKey } {
  if (undecryptable.AWSPREVIOUS) {
    throw new Failure(
      `The previous version cannot be decrypted, so nothing was changed. ${undecryptable.AWSPREVIOUS.message} ` +
        "Or store its key again with set-key.",
    );
  }
  if (!previous) {
    throw new Failure("There is no previous key to go back to. Store one with set-key.");
  }
  if (!previous.key) {
    throw new Failure(
      `The previous version holds no usable key: ${previous.problem} Store it with set-key.`,
    );
  }
  return { ...previous, key: previous.key };
}

/** The advice if DoorDash refuses the previous key. Nothing has changed, so the current key may do. */
function staysInService({ keyId }: AccessKey): string {
  return `The portal may no longer list it. The current key ${keyId} stays in service. If check fails too, store another key with set-key.`;
}
