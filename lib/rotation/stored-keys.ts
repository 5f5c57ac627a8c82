import { type AccessKey, isSameKey } from "../../lambda/contract/access-key";
import { MAX_READ_LAG_MS } from "../../lambda/contract/settings";
import { Failure } from "../errors/failure";
import { Denied } from "../errors/token-error";
import { sleep } from "../time/deadline";
import type { KeyStore, Label, StoredKey, UsableKey } from "./key-store";

export type Progress = (line: string) => void;

export interface StoredKeys {
  readonly current?: StoredKey;
  readonly previous?: StoredKey;
  readonly pending?: StoredKey;
  /** The id of the version that has each label, also if that version has no value. */
  readonly holders: Partial<Record<Label, string>>;
  /** KMS's refusal, for each label whose version it will not decrypt. That version is missing above. */
  readonly undecryptable: Partial<Record<Label, Error>>;
  /**
   * The latest time at which `current` can have become current. Missing if AWS has not recorded it.
   */
  readonly since?: number;
}

const MAX_LOOKS = 4;

export function isUsable(version: StoredKey | undefined): version is UsableKey {
  return version?.key !== undefined;
}

export function holdsKey(version: StoredKey | undefined, key: AccessKey): boolean {
  return isUsable(version) && isSameKey(version.key, key);
}

/**
 * Any one read may lag. So this reads the secret until two looks agree that are further apart than
 * the longest lag.
 */
export async function readKeys(store: KeyStore, progress: Progress): Promise<StoredKeys> {
  // A version that both looks list, and that neither can read, has no value. The looks then agree.
  const labelsOf = ({ holders, current, previous, pending }: StoredKeys): string =>
    JSON.stringify([holders, current?.versionId, previous?.versionId, pending?.versionId]);

  let before = await look(store);
  for (let looks = 1; looks < MAX_LOOKS; looks++) {
    await sleep(MAX_READ_LAG_MS);
    const keys = await look(store);
    if (keys && before && labelsOf(keys) === labelsOf(before)) {
      warnOfUndecryptable(keys, progress);
      return keys;
    }
    before = keys;
  }
  throw new Failure(
    "Secrets Manager's answers keep changing, or contradict each other. Nothing was changed. " +
      "Let any other rotation end, and try again.",
  );
}

function warnOfUndecryptable({ undecryptable }: StoredKeys, progress: Progress): void {
  for (const label of ["AWSPREVIOUS", "AWSPENDING"] as const) {
    if (!undecryptable[label]) continue;
    progress(
      `Warning: the version labelled ${label} cannot be decrypted, so it counts as unusable.`,
    );
  }
}

/** Throws if the current version could not be decrypted. `status` and `check` cannot go on without it. */
export function requireDecryptedCurrent({ undecryptable }: StoredKeys): void {
  const refusal = undecryptable.AWSCURRENT;
  if (!refusal) return;
  // A denial is about this role, and the function may be able to read the version all the same.
  throw refusal instanceof Denied ? refusal : cannotDecryptCurrent(refusal);
}

export function cannotDecryptCurrent({ message }: Error): Failure {
  return new Failure(
    `The current version cannot be decrypted. ${message} If that KMS key is gone for good, run ` +
      "set-key with --force, which replaces whatever the version holds.",
  );
}

/**
 * Reads all three labels' versions. Gives nothing if a read contradicts DescribeSecret, which shows
 * all labels as they were at one moment.
 */
async function look(store: KeyStore): Promise<StoredKeys | undefined> {
  const { LastChangedDate, VersionIdsToStages = {} } = await store.describe();
  const labels: Label[] = ["AWSCURRENT", "AWSPREVIOUS", "AWSPENDING"];
  const answers = await Promise.all(labels.map((VersionStage) => store.read({ VersionStage })));
  const versions: Partial<Record<Label, StoredKey>> = {};
  const undecryptable: StoredKeys["undecryptable"] = {};
  const holders: StoredKeys["holders"] = {};
  for (const [n, label] of labels.entries()) {
    const answer = answers[n];
    if (answer && "refusal" in answer) {
      undecryptable[label] = answer.refusal;
    } else {
      versions[label] = answer;
    }
    const listed = Object.keys(VersionIdsToStages).find((id) =>
      VersionIdsToStages[id]?.includes(label),
    );
    const read = versions[label]?.versionId;
    if (listed && read && listed !== read) return undefined;
    holders[label] = listed ?? read;
  }

  // AWS does not record when a label moved. The secret's last change is the best estimate of that.
  const { AWSCURRENT: current, AWSPREVIOUS: previous, AWSPENDING: pending } = versions;
  const since = Math.max(Number(LastChangedDate ?? 0), current?.createdAt ?? 0);
  const rolledBack = current && previous && previous.createdAt > current.createdAt;
  // If the last recorded change is the write of the key that was rolled back, AWS has not dated the
  // rollback.
  const isUndated = rolledBack && since < previous.createdAt + 1000;
  return {
    current,
    previous,
    pending,
    holders,
    undecryptable,
    since: isUndated ? undefined : since,
  };
}

/**
 * The last usable version before the current one. Containers go on signing with it while the
 * current one is malformed.
 */
export async function lastGoodKey(
  { previous, holders, undecryptable }: StoredKeys,
  store: KeyStore,
  progress: Progress,
): Promise<StoredKey | undefined> {
  if (!holders.AWSPREVIOUS || previous?.key) return previous;
  // A version that cannot be decrypted may hold the key in service, so no older one is taken for that.
  if (undecryptable.AWSPREVIOUS) return undefined;

  // AWSPREVIOUS is malformed too, so the last good version has lost its label. AWS keeps no history
  // of labels, so take the newest usable version.
  const versions = await store.list().catch((error: Error) => {
    progress(`Warning: an older key may be in service, and cannot be looked for. ${error.message}`);
    return [];
  });
  for (const { versionId } of versions.filter(({ labels }) => labels.length === 0)) {
    const stored = await store.read({ VersionId: versionId });
    if (stored && "refusal" in stored) {
      progress("Warning: an older key may be in service, in a version that cannot be decrypted.");
      return undefined;
    }
    if (stored?.key) return stored;
  }
  return undefined;
}
