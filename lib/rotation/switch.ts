// The steps that storing a new key and rolling back have in common.
import type { DescribeSecretResponse } from "@aws-sdk/client-secrets-manager";
import type { AccessKey } from "../../lambda/contract/access-key";
import { regionOf } from "../../lambda/contract/names";
import { signToken } from "../../lambda/contract/token";
import { remedyFor } from "../doordash/remedy";
import { proveToken } from "../doordash/try-token";
import { Failure } from "../errors/failure";
import type { Send } from "../http/send";
import type { KeyStore, StoredKey, UsableKey } from "./key-store";
import { type Situation, situationOf } from "./older-keys";
import { staysIn } from "./only-a-key";
import {
  cannotDecryptCurrent,
  holdsKey,
  type Progress,
  readKeys,
  type StoredKeys,
} from "./stored-keys";

const TRIAL_TTL_SECONDS = 60;

export interface Rotation {
  readonly store: KeyStore;
  /** Missing if the check with DoorDash is to be skipped. */
  readonly check?: { readonly url: URL; readonly userAgent?: string; readonly send?: Send };
  readonly clock: () => number;
  readonly progress: Progress;
  /** The `rollback --to` to offer for pasting. */
  readonly rollbackCommand: (keyId: string) => string;
}

export interface Switch extends Situation {
  readonly changed: boolean;
  /** When the key that was replaced had been stored. */
  readonly previousStoredAt?: number;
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
  replaced: StoredKey | undefined,
  keys: StoredKeys,
  { clock }: Rotation,
): Switch {
  return {
    changed: true,
    currentKeyId: key.keyId,
    previousKeyId: replaced?.key?.keyId,
    previousStoredAt: replaced?.createdAt,
    since: clock(),
    before: situationOf(keys),
  };
}

export async function readWritable({ store, progress }: Rotation): Promise<StoredKeys> {
  const secret = await store.describe();
  const { CrossAccountPrimary, OwningService, RotationEnabled } = secret;
  if (CrossAccountPrimary?.ReplicationStatus === "Detached") {
    throw new Failure(
      "The secret is a replica that its primary no longer updates. Nothing was changed. " +
        `To make it a secret of its own, run: ${await store.awsCommand("stop-replication-to-replica")}`,
    );
  }
  const primary = primaryOf(secret);
  if (primary) {
    throw new Failure(
      "The secret is a replica. Nothing was changed. Rotate the deployment of its primary, or use " +
        `--secret-id ${primary} with credentials of that account. Then run status here, to see how long this deployment needs the old key.`,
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

/** The ARN of the secret that this one is a replica of, in another account or another region. */
function primaryOf(secret: DescribeSecretResponse): string | undefined {
  const { ARN = "", PrimaryRegion, CrossAccountPrimary } = secret;
  if (CrossAccountPrimary?.PrimarySecretARN) return CrossAccountPrimary.PrimarySecretARN;
  const region = regionOf(ARN);
  if (!PrimaryRegion || PrimaryRegion === region) return undefined;
  return ARN.replace(`:${region}:`, `:${PrimaryRegion}:`);
}

/**
 * Fails unless DoorDash shows that it takes the key.
 *
 * @param ifRefused replaces the usual advice, which is to create a key
 */
export async function prove(key: AccessKey, rotation: Rotation, ifRefused?: string): Promise<void> {
  const { check, clock, progress } = rotation;
  if (!check) return progress(`Not trying key ${key.keyId} with DoorDash.`);
  const { headers } = await signToken(key, clock(), TRIAL_TTL_SECONDS, check.userAgent);
  const trial = await proveToken(check.url, headers, check.send);
  if (trial.verdict !== "passed") {
    throw new Failure(`${remedyFor(trial, key.keyId, check.url, ifRefused)} Nothing was changed.`);
  }
  progress(`${check.url.host} takes key ${key.keyId} (${trial.answer}).`);
}

/** False if someone else moved AWSCURRENT first, to another key. */
export async function makeCurrent(
  from: string | undefined,
  to: Pick<UsableKey, "versionId" | "key">,
  { store, progress }: Rotation,
): Promise<boolean> {
  let trouble = new Error("Secrets Manager would not move AWSCURRENT.");
  try {
    if (await store.move("AWSCURRENT", from, to.versionId)) return true;
  } catch (error) {
    trouble = error as Error;
  }
  // The move may have been made although its answer was lost. The SDK's repeat of it then fails
  // too, so read the labels to find out.
  const { holders, current } = await readKeys(store, progress).catch(() => {
    throw unfinished(trouble);
  });
  if (holders.AWSCURRENT === from) throw unfinished(trouble);
  return holdsKey(current, to.key);
}

/**
 * Gives AWSPREVIOUS to the replaced key if a malformed version has it, and takes AWSPENDING off.
 * The function reads neither label, so a failure here does not fail the command.
 *
 * @param holders the ids of the versions that have these labels now
 */
export async function tidyLabels(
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

export function unfinished(trouble: Error): Failure {
  return new Failure(
    `${trouble.message}\nThe change may or may not have been made. Delete no key yet, unless it has ` +
      "leaked. Run status to see which is current, and run this command again if it is still the old one.",
  );
}

export function overtaken({ keyId }: AccessKey, { rollbackCommand }: Rotation): Failure {
  return new Failure(
    "Another rotation changed the current key first, so this one did not. Run status to see which key is current. " +
      `If it should be key ${keyId}, run: ${rollbackCommand(keyId)}`,
  );
}
