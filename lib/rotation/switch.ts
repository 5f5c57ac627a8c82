import { setTimeout as sleep } from "node:timers/promises";
import { type AccessKey, writeAccessKey } from "../../lambda/contract/access-key";
import type { Settings } from "../../lambda/contract/settings";
import { type Check, checkKey } from "../check/check-key";
import { Failure } from "../cli/errors";
import type { Progress } from "../cli/terminal";
import type { KeyStore, StoredKey } from "./key-store";

export interface Rotation {
  readonly store: KeyStore;
  /** Nothing, to skip the check with DoorDash. */
  readonly check: Check | undefined;
  readonly clock: () => number;
  readonly progress: Progress;
}

export interface Switch {
  readonly keyId: string;
  readonly previousKeyId: string | undefined;
  readonly changed: boolean;
  /** The key was current by this time at the latest. */
  readonly at: number;
}

/** Reads are eventually consistent, so one that shows no change is repeated after these pauses. */
const REREAD_DELAYS_MS = [0, 300, 1000];
/** For a read that lags, a container that is backing off, and clocks that differ. */
const MARGIN_SECONDS = 60;

/** When no container signs with the replaced key any more, and no token of it is left. */
export function safeToDeleteAt(switchedAt: number, settings: Settings): Date {
  const seconds = settings.keyCacheTtlSeconds + settings.maxTtlSeconds + MARGIN_SECONDS;
  return new Date((Math.ceil(switchedAt / 1000) + seconds) * 1000);
}

/**
 * Only one write changes what the function signs with, and it comes after the check. So a run that
 * is killed anywhere leaves a working key current, and the next run finishes the job.
 */
export async function setKey(key: AccessKey, force: boolean, rotation: Rotation): Promise<Switch> {
  const { store, clock, progress } = rotation;
  const { current, changedAt } = await readCurrent(rotation);

  if (current?.key && writeAccessKey(current.key) === writeAccessKey(key)) {
    const pending = await store.read("AWSPENDING");
    if (pending) await clearPending(pending.versionId, rotation);
    const previous = await store.read("AWSPREVIOUS");
    return { keyId: key.keyId, previousKeyId: previous?.key?.keyId, changed: false, at: changedAt };
  }
  if (current?.key && current.key.developerId !== key.developerId && !force) {
    throw new Failure(
      `The new key's developer_id is ${key.developerId}, and the current key's is ` +
        `${current.key.developerId}. Nothing was changed. If you mean to switch DoorDash accounts, add --force.`,
    );
  }
  await prove(key, current, rotation);
  // While the current value is malformed, containers go on signing with the one before it.
  const replaced = current?.problem ? await store.read("AWSPREVIOUS") : current;

  progress("Storing it as AWSPENDING.");
  const { versionId, isCurrent } = await store.writePending(key).catch((error: Error) => {
    throw unfinished(error);
  });
  const won = isCurrent || (await makeCurrent(current?.versionId, versionId, rotation));
  await clearPending(versionId, rotation);
  if (!won) throw overtaken();
  return { keyId: key.keyId, previousKeyId: replaced?.key?.keyId, changed: true, at: clock() };
}

export async function rollBack(rotation: Rotation): Promise<Switch> {
  const { current } = await readCurrent(rotation);
  const previous = await rotation.store.read("AWSPREVIOUS");
  if (!current || !previous)
    throw new Failure("There is no previous key to go back to. Store one with set-key.");
  if (!previous.key) {
    throw new Failure(
      `The previous version holds no usable key: ${previous.problem} Store it with set-key.`,
    );
  }
  if (previous.versionId === current.versionId) throw overtaken();
  await prove(previous.key, current, rotation);

  if (!(await makeCurrent(current.versionId, previous.versionId, rotation))) throw overtaken();
  return {
    keyId: previous.key.keyId,
    previousKeyId: current.key?.keyId,
    changed: true,
    at: rotation.clock(),
  };
}

/** Secrets Manager keeps no time for a label's move. The secret's last change is the nearest thing. */
export async function readCurrent({
  store,
  progress,
}: Pick<Rotation, "store" | "progress">): Promise<{
  current: StoredKey | undefined;
  changedAt: number;
}> {
  progress(`Reading ${store.secretId}.`);
  const lastChangedAt = await store.lastChangedAt();
  const current = await store.read("AWSCURRENT");
  return { current, changedAt: Math.max(lastChangedAt, current?.createdAt ?? 0) };
}

async function prove(
  key: AccessKey,
  current: StoredKey | undefined,
  { check, progress }: Rotation,
): Promise<void> {
  progress(
    check
      ? `Trying key ${key.keyId} at ${check.url.origin}.`
      : `Not trying key ${key.keyId} with DoorDash.`,
  );
  if (check) await checkKey(key, current?.key, check);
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
    if (await store.moveCurrent(from, to)) return true;
  } catch (error) {
    trouble = error as Error;
  }
  // A move whose answer was lost looks like a failure, and so does the SDK's repeat of it.
  for (const delayMs of REREAD_DELAYS_MS) {
    await sleep(delayMs);
    const current = await store.read("AWSCURRENT").catch(() => {
      throw unfinished(trouble);
    });
    if (current && current.versionId !== from) return current.versionId === to;
  }
  throw unfinished(trouble);
}

/** The function never reads AWSPENDING, so a label that stays behind fails nothing. */
async function clearPending(versionId: string, { store, progress }: Rotation): Promise<void> {
  progress("Taking AWSPENDING off.");
  await store.clearPending(versionId).catch((error: Error) => {
    progress(
      `AWSPENDING may still be on, which is harmless; a second run takes it off. ${error.message}`,
    );
  });
}

function unfinished(trouble: Error): Failure {
  return new Failure(
    `${trouble.message}\nThe change may or may not have been made. Delete no key yet: run status to ` +
      "see which is current, and run this command again if it is still the old one.",
  );
}

function overtaken(): Failure {
  return new Failure(
    "Another rotation changed the current key first, so this one did not. Run status to see which key is current.",
  );
}
