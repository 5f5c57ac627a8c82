import type { AccessKey } from "../../lambda/contract/access-key";
import { Failure } from "../errors/failure";
import type { StoredKey, UsableKey } from "./key-store";
import { situationOf } from "./older-keys";
import { holdsMore, holdsOnlyAKey, staysIn } from "./only-a-key";
import { holdsKey, lastGoodKey, type StoredKeys } from "./stored-keys";
import {
  guardUndecryptable,
  makeCurrent,
  overtaken,
  prove,
  type Rotation,
  readWritable,
  type Switch,
  switched,
  tidyLabels,
  unfinished,
} from "./switch";

interface NewKey {
  readonly key: AccessKey;
  /** Lets the key be another developer's, and replace whatever else the current version holds. */
  readonly force: boolean;
}

/**
 * Only one write changes what the function signs with, and it comes after the check. So a run that
 * is killed anywhere leaves a working key in service, and the next run finishes the job.
 */
export async function switchToNewKey({ key, force }: NewKey, rotation: Rotation): Promise<Switch> {
  const keys = await readWritable(rotation);
  const { current } = keys;
  guardUndecryptable(keys, force, rotation.progress);
  const inService = await keyInService(keys, rotation);

  if (current && holdsKey(current, key)) {
    await prove(key, rotation);
    return finishAnEarlierRun({ ...current, key }, keys, rotation);
  }
  await refuseAnEarlierKey(key, keys, rotation);
  if (!force) refuseWhatNeedsForce(key, current, inService?.key);
  await prove(key, rotation);
  if (current && !holdsOnlyAKey(current)) rotation.progress(staysIn(current.versionId));
  return storeAndSwitch(key, inService, keys, rotation);
}

/** The version that the function signs with, if that can be told. */
async function keyInService(
  keys: StoredKeys,
  { store, progress }: Rotation,
): Promise<StoredKey | undefined> {
  if (keys.undecryptable.AWSCURRENT) return undefined;
  return keys.current?.key ? keys.current : lastGoodKey(keys, store, progress);
}

/** A job that still holds an old key must not undo a rotation, whatever flags it has. */
async function refuseAnEarlierKey(
  key: AccessKey,
  { current, previous }: StoredKeys,
  { store, rollbackCommand }: Rotation,
): Promise<void> {
  if (!current?.key) return;
  if (!holdsKey(previous, key)) {
    const holders = (await store.readAll()).filter((version) => holdsKey(version, key));
    // A killed run has left the key pending, or a rival run is putting it into service just now.
    const isOnItsWayIn = holders.some(
      ({ labels, createdAt }) =>
        createdAt >= current.createdAt &&
        (labels.includes("AWSPENDING") || labels.includes("AWSCURRENT")),
    );
    if (holders.length === 0 || isOnItsWayIn) return;
  }
  throw new Failure(
    `An earlier version of the secret holds key ${key.keyId}, and set-key stores only new keys. Nothing was changed. ` +
      `If a job gave it, update that job's key. To go back to it on purpose, run: ${rollbackCommand(key.keyId)}`,
  );
}

function refuseWhatNeedsForce(
  key: AccessKey,
  current: StoredKey | undefined,
  inService: AccessKey | undefined,
): void {
  const switchesAccounts = inService !== undefined && inService.developerId !== key.developerId;
  if (current && !holdsOnlyAKey(current)) {
    throw holdsMore(current, switchesAccounts ? " That would also switch DoorDash accounts." : "");
  }
  if (switchesAccounts) {
    throw new Failure(
      `The new key's developer_id is ${key.developerId}, and that of the key in service is ` +
        `${inService.developerId}. Nothing was changed. If you mean to switch DoorDash accounts, add --force.`,
    );
  }
}

/** The key is current already. The run that made it so may have been killed before it tidied the labels. */
async function finishAnEarlierRun(
  current: UsableKey,
  keys: StoredKeys,
  rotation: Rotation,
): Promise<Switch> {
  const { store, progress } = rotation;
  const { previous, pending, holders } = keys;
  if (!(await store.confirmCurrentByWriting(current.versionId)))
    throw overtaken(current.key, rotation);
  const wasCutShort = pending?.versionId === current.versionId;
  const replaced = wasCutShort ? await lastGoodKey(keys, store, progress) : previous;
  await tidyLabels(
    { pending: pending?.versionId, previous: holders.AWSPREVIOUS },
    replaced,
    rotation,
  );
  return { ...situationOf({ ...keys, previous: replaced }), changed: false };
}

async function storeAndSwitch(
  key: AccessKey,
  inService: StoredKey | undefined,
  keys: StoredKeys,
  rotation: Rotation,
): Promise<Switch> {
  const oldVersionId = keys.holders.AWSCURRENT;
  const { versionId, isCurrent } = await rotation.store.writePending(key).catch((error: Error) => {
    throw unfinished(error);
  });
  const hasSwitched = isCurrent || (await makeCurrent(oldVersionId, { versionId, key }, rotation));
  if (!hasSwitched) {
    await tidyLabels({ pending: versionId }, undefined, rotation);
    throw overtaken(key, rotation);
  }
  // AWS has moved AWSPREVIOUS to the old version by itself, even if that version is malformed.
  await tidyLabels({ pending: versionId, previous: oldVersionId }, inService, rotation);
  return switched(key, inService, keys, rotation);
}
