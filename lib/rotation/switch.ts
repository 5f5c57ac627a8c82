// The steps that storing a new key and rolling back have in common.
import type { AccessKey } from "../../lambda/contract/access-key";
import { regionOf } from "../../lambda/contract/names";
import { Failure } from "../errors/failure";
import { type Advice, type Check, checkKey } from "./check-key";
import { type Situation, situationOf } from "./deletion";
import type { KeyStore } from "./key-store";
import { staysIn } from "./other-values";
import { cannotDecryptCurrent, type Progress, readKeys, type StoredKeys } from "./stored-keys";

export interface Rotation {
  readonly store: KeyStore;
  /** Missing if the check with DoorDash is to be skipped. */
  readonly check: Check | undefined;
  readonly clock: () => number;
  readonly progress: Progress;
}

export interface Switch extends Situation {
  readonly changed: boolean;
}

/**
 * A current version that cannot be decrypted may hold another account's key, or other values, so
 * replacing it takes --force.
 */
export function guardUndecryptable(
  { undecryptable, holders }: StoredKeys,
  force: boolean,
  progress: Progress,
): void {
  if (!undecryptable.AWSCURRENT) return;
  if (!force) throw cannotDecryptCurrent(undecryptable.AWSCURRENT);
  progress("Warning: the current version cannot be decrypted, and is replaced unseen.");
  if (holders.AWSCURRENT) progress(staysIn(holders.AWSCURRENT));
}

export function switched(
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

export async function readWritable({ store, progress }: Rotation): Promise<StoredKeys> {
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

export async function prove(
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
export async function makeCurrent(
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
  // The move may have been made although its answer was lost. The SDK's repeat of it then fails
  // too, so read the labels to find out.
  const { holders } = await readKeys(store, progress).catch(() => {
    throw unfinished(trouble);
  });
  if (holders.AWSCURRENT === from) throw unfinished(trouble);
  return holders.AWSCURRENT === to;
}

export function unfinished(trouble: Error): Failure {
  return new Failure(
    `${trouble.message}\nThe change may or may not have been made. Delete no key yet, unless it has ` +
      "leaked. Run status to see which is current, and run this command again if it is still the old one.",
  );
}

export function overtaken(): Failure {
  return new Failure(
    "Another rotation changed the current key first, so this one did not. Run status to see which key is current.",
  );
}
