import { type AccessKey, writeAccessKey } from "../../lambda/contract/access-key";
import { regionOf } from "../../lambda/contract/names";
import { Failure } from "../errors/failure";
import { type Advice, type Check, checkKey } from "./check-key";
import { type Situation, situationOf } from "./deletion";
import type { KeyStore, StoredKey } from "./key-store";
import { guardOtherValues, staysIn } from "./other-values";
import {
  cannotDecryptCurrent,
  lastGoodKey,
  type Progress,
  readKeys,
  type StoredKeys,
} from "./stored-keys";

export interface Rotation {
  readonly store: KeyStore;
  /** Nothing, to skip the check with DoorDash. */
  readonly check: Check | undefined;
  readonly clock: () => number;
  readonly progress: Progress;
}

interface NewKey {
  readonly key: AccessKey;
  /** It may be another developer's, and may replace values besides the key. */
  readonly force: boolean;
  /** Asked before it is stored, with the other key that it replaces, if any. Throws to stop that. */
  readonly approve: (replaced: AccessKey | undefined) => Promise<void>;
}

export interface Switch extends Situation {
  readonly changed: boolean;
}

/**
 * Only one write changes what the function signs with, and it comes after the check. So a run that
 * is killed anywhere leaves a working key in service, and the next run finishes the job.
 */
export async function setKey({ key, force, approve }: NewKey, rotation: Rotation): Promise<Switch> {
  const { store, progress } = rotation;
  const keys = await readWritable(rotation);
  const { current, previous, pending, holders } = keys;
  guardUndecryptable(keys, force, progress);
  const inService = await keyInService(keys, rotation);
  const developerId = inService?.key?.developerId ?? key.developerId;
  const switchesAccounts = developerId !== key.developerId;
  const isSame = inService?.key && writeAccessKey(inService.key) === writeAccessKey(key);
  const isCurrent = current?.key && isSame;
  if (current && !isCurrent) {
    const also = switchesAccounts ? " That would also switch DoorDash accounts." : "";
    const orElse = `To drop them all the same, add --force.${also}`;
    guardOtherValues(current, writeAccessKey(key), { force, orElse }, progress);
  }
  if (switchesAccounts && !force) {
    throw new Failure(
      `The new key's developer_id is ${key.developerId}, and that of the key in service is ` +
        `${developerId}. Nothing was changed. If you mean to switch DoorDash accounts, add --force.`,
    );
  }
  if (!isCurrent) await approve(isSame ? undefined : inService?.key);
  await prove(key, inService?.key, rotation);

  if (isCurrent) {
    if (!(await store.isCurrent(current.versionId))) throw overtaken();
    const wasCutShort = pending?.versionId === current.versionId;
    const replaced = wasCutShort ? await lastGoodKey(keys, store, progress) : previous;
    await finish(
      { pending: pending?.versionId, previous: holders.AWSPREVIOUS },
      replaced,
      rotation,
    );
    return { ...situationOf({ ...keys, previous: replaced }), changed: false };
  }

  progress("Storing it as AWSPENDING.");
  const written = await store.writePending(key).catch((error: Error) => {
    throw unfinished(error);
  });
  if (!written.isCurrent && !(await makeCurrent(holders.AWSCURRENT, written.versionId, rotation))) {
    await finish({ pending: written.versionId }, undefined, rotation);
    throw overtaken();
  }
  await finish({ pending: written.versionId, previous: holders.AWSCURRENT }, inService, rotation);
  return switched(key, inService?.key, keys, rotation);
}

export async function rollBack(rotation: Rotation): Promise<Switch> {
  const keys = await readWritable(rotation);
  const { current, previous, holders, undecryptable } = keys;
  guardUndecryptable(keys, false, rotation.progress);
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
  if (current) {
    const orElse = "Or put the old key's values back by editing the secret.";
    guardOtherValues(current, previous.value, { force: false, orElse }, rotation.progress);
  }
  await prove(previous.key, current?.key, rotation, current?.key && staysInService(current.key));
  if (!(await makeCurrent(holders.AWSCURRENT, previous.versionId, rotation))) throw overtaken();
  return switched(previous.key, current?.key, keys, rotation);
}

/** A rollback that fails leaves the deployment as it was, which is no reason to create a key. */
function staysInService({ keyId }: AccessKey): Advice {
  const stays = `The current key ${keyId} stays in service.`;
  return {
    ifRefused: `It may have been deleted in the portal. ${stays} If check fails too, store another key with set-key.`,
    ifForAnotherApi: `${stays} If that is the key of the wrong API, add --skip-check.`,
  };
}

/** No one can tell what such a version holds: it may be another account's key, or other values. */
function guardUndecryptable(
  { undecryptable, holders }: StoredKeys,
  force: boolean,
  progress: Progress,
): void {
  if (!undecryptable.AWSCURRENT) return;
  if (!force) throw cannotDecryptCurrent(undecryptable.AWSCURRENT);
  progress("Warning: the current version cannot be decrypted, and is replaced unseen.");
  if (holders.AWSCURRENT) progress(staysIn(holders.AWSCURRENT));
}

/** The version that the function signs with, if that can be told. */
async function keyInService(
  keys: StoredKeys,
  { store, progress }: Rotation,
): Promise<StoredKey | undefined> {
  if (keys.undecryptable.AWSCURRENT) return undefined;
  return keys.current?.key ? keys.current : lastGoodKey(keys, store, progress);
}

function switched(
  key: AccessKey,
  replaced: AccessKey | undefined,
  keys: StoredKeys,
  { clock }: Rotation,
): Switch {
  return {
    changed: true,
    currentKeyId: key.keyId,
    previousKeyId: replaced?.keyId,
    since: clock(),
    before: situationOf(keys),
  };
}

async function readWritable({ store, progress }: Rotation): Promise<StoredKeys> {
  const { ARN = "", PrimaryRegion, OwningService, RotationEnabled } = await store.describe();
  const region = regionOf(ARN);
  if (PrimaryRegion && PrimaryRegion !== region) {
    const primary = ARN.replace(`:${region}:`, `:${PrimaryRegion}:`);
    throw new Failure(
      `The secret is a replica, and takes its key from ${PrimaryRegion}. Nothing was changed. ` +
        `Rotate the deployment there, or use --secret-id ${primary}. Then run status here for this deployment's time to delete the old key.`,
    );
  }
  if (OwningService) {
    throw new Failure(
      `The secret is managed by ${OwningService}. Nothing was changed. Change the key there, or ` +
        "deploy with a secret of your own.",
    );
  }
  if (RotationEnabled) {
    progress(
      "Warning: the secret has a rotation function, which may overwrite this key. DoorDash makes " +
        "keys only in its portal, so turn that rotation off.",
    );
  }
  return readKeys(store, progress);
}

async function prove(
  key: AccessKey,
  inService: AccessKey | undefined,
  { check, progress }: Rotation,
  advice: Advice = {},
): Promise<void> {
  if (!check) return progress(`Not trying key ${key.keyId} with DoorDash.`);
  progress(`Trying key ${key.keyId} at ${check.url.origin}.`);
  progress(`It passed with ${await checkKey(key, inService, check, advice)}.`);
}

/** False if someone else moved AWSCURRENT first. */
async function makeCurrent(
  from: string | undefined,
  to: string,
  { store, progress }: Rotation,
): Promise<boolean> {
  progress("Making it AWSCURRENT.");
  let trouble = new Error("Secrets Manager would not move AWSCURRENT.");
  try {
    if (await store.move("AWSCURRENT", from, to)) return true;
  } catch (error) {
    trouble = error as Error;
  }
  // A move whose answer was lost looks like a failure, and so does the SDK's repeat of it.
  const { holders } = await readKeys(store, progress).catch(() => {
    throw unfinished(trouble);
  });
  if (holders.AWSCURRENT === from) throw unfinished(trouble);
  return holders.AWSCURRENT === to;
}

/**
 * Gives AWSPREVIOUS to the replaced key if a malformed version has it, and takes AWSPENDING off.
 * The function reads neither label, so a failure here fails nothing.
 */
async function finish(
  { pending, previous }: { readonly pending?: string; readonly previous?: string },
  replaced: StoredKey | undefined,
  { store, progress }: Rotation,
): Promise<void> {
  try {
    if (replaced && replaced.versionId !== previous) {
      await store.move("AWSPREVIOUS", previous, replaced.versionId);
    }
    if (pending) await store.clearPending(pending);
  } catch (error) {
    progress(`The labels are not tidied yet; a second run does that. ${(error as Error).message}`);
  }
}

function unfinished(trouble: Error): Failure {
  return new Failure(
    `${trouble.message}\nThe change may or may not have been made. Delete no key yet, unless it has ` +
      "leaked. Run status to see which is current, and run this command again if it is still the old one.",
  );
}

function overtaken(): Failure {
  return new Failure(
    "Another rotation changed the current key first, so this one did not. Run status to see which key is current.",
  );
}
