import { type AccessKey, writeAccessKey } from "../../lambda/contract/access-key";
import { Failure } from "../errors/failure";
import type { KeyStore, StoredKey, UsableKey } from "./key-store";
import { situationOf } from "./older-keys";
import { holdsMore, holdsOnlyAKey } from "./only-a-key";
import { holdsKey, isUsable, type StoredKeys } from "./stored-keys";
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
} from "./switch";

export interface Rollback {
  /** The id of the key to go to. Without it, that is the previous key. */
  readonly to?: string;
  /** Lets the rollback change a secret that holds other values beside its key. */
  readonly force?: boolean;
}

export async function rollBack({ to, force }: Rollback, rotation: Rotation): Promise<Switch> {
  const keys = await readWritable(rotation);
  const { current, holders } = keys;
  guardUndecryptable(keys, false, rotation.progress);
  const candidates = to
    ? await keysWithId(to, keys, rotation.store)
    : [olderPrevious(keys, rotation)];
  const target = await firstProven(candidates, current?.key, rotation);
  if (target.versionId === current?.versionId) return { ...situationOf(keys), changed: false };

  if (!force) refuseASharedSecret(current, target, rotation);
  if (!(await makeCurrent(holders.AWSCURRENT, target, rotation))) {
    throw overtaken(target.key, rotation);
  }
  // A run that was killed after its switch leaves AWSPENDING behind, and set-key lets a pending key in.
  const pending = [holders.AWSCURRENT, target.versionId].find((id) => id === holders.AWSPENDING);
  await tidyLabels({ pending }, undefined, rotation);
  return switched(target.key, current, keys, rotation);
}

/** A newer key is the one that a rollback took out of service, so going there takes --to. */
function olderPrevious(
  { current, previous, undecryptable }: StoredKeys,
  { rollbackCommand }: Rotation,
): UsableKey {
  if (undecryptable.AWSPREVIOUS) {
    throw new Failure(
      `The previous version cannot be decrypted, so nothing was changed. ${undecryptable.AWSPREVIOUS.message} ` +
        "Or store its key again with set-key.",
    );
  }
  if (!previous) {
    throw new Failure("There is no previous key to go back to. Store one with set-key.");
  }
  if (!isUsable(previous)) {
    throw new Failure(
      `The previous version holds no usable key: ${previous.problem} Store a new key with set-key, or name an older one with --to.`,
    );
  }
  if (current && holdsKey(current, previous.key) && [current, previous].every(holdsOnlyAKey)) {
    throw new Failure(
      "The previous version holds the same key as the current one. Nothing was changed. Name an older key's id with --to.",
    );
  }
  if (current?.key && previous.createdAt > current.createdAt) {
    const { keyId } = previous.key;
    throw new Failure(
      `The secret was rolled back already, from key ${keyId} to key ${current.key.keyId}. Nothing was changed. ` +
        `To undo that on purpose, run: ${rollbackCommand(keyId)}`,
    );
  }
  return previous;
}

/**
 * An id has several keys if it was once saved with a wrong signing secret. The current version comes
 * first, so that a second run changes nothing. The others follow, newest first.
 */
async function keysWithId(
  keyId: string,
  { current }: StoredKeys,
  store: KeyStore,
): Promise<UsableKey[]> {
  const usable = [current, ...(await store.readAll())].filter(isUsable);
  const keys = new Map<string, UsableKey>();
  for (const version of usable.filter(({ key }) => key.keyId === keyId)) {
    if (!keys.has(writeAccessKey(version.key))) keys.set(writeAccessKey(version.key), version);
  }
  if (keys.size > 0) return [...keys.values()];
  const others = [...new Set(usable.map(({ key }) => key.keyId))].join(", ") || "none";
  throw new Failure(
    `No version that can be read holds key ${keyId}. Nothing was changed. Store it with set-key, or name one of the stored keys: ${others}.`,
  );
}

async function firstProven(
  candidates: UsableKey[],
  inService: AccessKey | undefined,
  rotation: Rotation,
): Promise<UsableKey> {
  let refusal: unknown;
  for (const candidate of candidates) {
    try {
      await prove(candidate.key, rotation, inService && staysInService(inService));
      return candidate;
    } catch (error) {
      refusal = error;
    }
  }
  throw refusal;
}

/** The advice if DoorDash refuses the older key. Nothing has changed, so the current key may do. */
function staysInService({ keyId }: AccessKey): string {
  return `The portal may no longer list it. The current key ${keyId} stays in service. If check fails too, store another key with set-key.`;
}

/** A version without a usable key is what a rollback is for, unless the secret is an application's. */
function refuseASharedSecret(
  current: StoredKey | undefined,
  target: UsableKey,
  { rollbackCommand }: Rotation,
): void {
  if (current && holdsOnlyAKey(current)) return;
  const forced = `${rollbackCommand(target.key.keyId)} --force`;
  if (current?.key) throw holdsMore(current, ` Run: ${forced}`);
  if (holdsOnlyAKey(target)) return;
  throw new Failure(
    "Neither version is the portal's JSON alone, so the secret is probably an application's, and a rollback would " +
      "put back its other values too. Nothing was changed. Add the key to the current value by hand. " +
      `Or, if the old values are right, run: ${forced}`,
  );
}
