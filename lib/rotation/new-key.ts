import { type AccessKey, isSameKey, writeAccessKey } from "../../lambda/contract/access-key";
import { Failure } from "../errors/failure";
import { situationOf } from "./deletion";
import type { StoredKey } from "./key-store";
import { guardOtherValues } from "./other-values";
import { lastGoodKey, type Progress, type StoredKeys } from "./stored-keys";
import {
  guardUndecryptable,
  makeCurrent,
  overtaken,
  prove,
  type Rotation,
  readWritable,
  type Switch,
  switched,
  unfinished,
} from "./switch";

interface NewKey {
  readonly key: AccessKey;
  /** Lets the key be another developer's, and replace whatever else the current version holds. */
  readonly force: boolean;
  /** Asked before the key is stored, with the other key that it replaces, if any. Throws to stop that. */
  readonly approve: (replaced: AccessKey | undefined) => Promise<void>;
}

/**
 * Only one write changes what the function signs with, and it comes after the check. So a run that
 * is killed anywhere leaves a working key in service, and the next run finishes the job.
 */
export async function switchToNewKey(newKey: NewKey, rotation: Rotation): Promise<Switch> {
  const { key, force } = newKey;
  const keys = await readWritable(rotation);
  const { current } = keys;
  guardUndecryptable(keys, force, rotation.progress);
  const inService = await keyInService(keys, rotation);

  if (current?.key && isSameKey(current.key, key)) {
    await prove(key, current.key, rotation);
    return finishAnEarlierRun(current, keys, rotation);
  }
  await guardTheChange(newKey, current, inService?.key, rotation.progress);
  await prove(key, inService?.key, rotation);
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

/** Refuses to drop other values or to switch accounts, unless forced, and then asks the operator. */
async function guardTheChange(
  { key, force, approve }: NewKey,
  current: StoredKey | undefined,
  inService: AccessKey | undefined,
  progress: Progress,
): Promise<void> {
  const switchesAccounts = inService !== undefined && inService.developerId !== key.developerId;
  if (current) {
    const also = switchesAccounts ? " That would also switch DoorDash accounts." : "";
    const orElse = `To drop them all the same, add --force.${also}`;
    guardOtherValues(current, writeAccessKey(key), { force, orElse }, progress);
  }
  if (switchesAccounts && !force) {
    throw new Failure(
      `The new key's developer_id is ${key.developerId}, and that of the key in service is ` +
        `${inService.developerId}. Nothing was changed. If you mean to switch DoorDash accounts, add --force.`,
    );
  }
  await approve(inService && !isSameKey(inService, key) ? inService : undefined);
}

/** The key is current already. The run that made it so may have been killed before it tidied the labels. */
async function finishAnEarlierRun(
  current: StoredKey,
  keys: StoredKeys,
  rotation: Rotation,
): Promise<Switch> {
  const { store, progress } = rotation;
  const { previous, pending, holders } = keys;
  if (!(await store.isCurrent(current.versionId))) throw overtaken();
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
  rotation.progress("Storing it as AWSPENDING.");
  const { versionId, isCurrent } = await rotation.store.writePending(key).catch((error: Error) => {
    throw unfinished(error);
  });
  const hasSwitched = isCurrent || (await makeCurrent(oldVersionId, versionId, rotation));
  if (!hasSwitched) {
    await tidyLabels({ pending: versionId }, undefined, rotation);
    throw overtaken();
  }
  // AWS has moved AWSPREVIOUS to the old version by itself, even if that version is malformed.
  await tidyLabels({ pending: versionId, previous: oldVersionId }, inService, rotation);
  return switched(key, inService?.key, keys, rotation);
}

/**
 * Gives AWSPREVIOUS to the replaced key if a malformed version has it, and takes AWSPENDING off.
 * The function reads neither label, so a failure here does not fail the command.
 *
 * @param holders the ids of the versions that have these labels now
 */
async function tidyLabels(
  holders: { readonly pending?: string; readonly previous?: string },
  replaced: StoredKey | undefined,
  { store, progress }: Rotation,
): Promise<void> {
  const { pending, previous } = holders;
  try {
    if (replaced && replaced.versionId !== previous) {
      await store.move("AWSPREVIOUS", previous, replaced.versionId);
    }
    if (pending) await store.clearPending(pending);
  } catch (error) {
    progress(`The labels are not tidied yet; a second run does that. ${(error as Error).message}`);
  }
}
