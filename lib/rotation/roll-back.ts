import type { AccessKey } from "../../lambda/contract/access-key";
import { Failure } from "../errors/failure";
import type { Advice } from "./check-key";
import type { StoredKey } from "./key-store";
import { guardOtherValues } from "./other-values";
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

/** @param force lets the rollback drop or change other values of the current version */
export async function rollBack(force: boolean, rotation: Rotation): Promise<Switch> {
  const keys = await readWritable(rotation);
  const { current, holders } = keys;
  guardUndecryptable(keys, false, rotation.progress);
  const previous = usablePrevious(keys);
  if (current) {
    const orElse =
      "To go back all the same, add --force. To keep them, put the old key's values back by editing the secret.";
    guardOtherValues(current, previous.value, { force, orElse }, rotation.progress);
  }
  await prove(previous.key, current?.key, rotation, current?.key && staysInService(current.key));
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
function staysInService({ keyId }: AccessKey): Advice {
  const stays = `The current key ${keyId} stays in service.`;
  return {
    ifRefused: `It may have been deleted in the portal. ${stays} If check fails too, store another key with set-key.`,
    ifForAnotherApi: `${stays} If that is the key of the wrong API, add --skip-check.`,
  };
}
