import { MAX_READ_LAG_MS } from "../../lambda/contract/settings";
import { Failure } from "../errors/failure";
import { Denied } from "../errors/token-error";
import { sleep } from "../time/deadline";
import type { KeyStore, Stage, StoredKey } from "./key-store";

export type Progress = (line: string) => void;

export interface StoredKeys {
  readonly current?: StoredKey;
  readonly previous?: StoredKey;
  readonly pending?: StoredKey;
  /** The id of the version that has each label, also if that version has no value. */
  readonly holders: Partial<Record<Stage, string>>;
  /** KMS's refusal, for each label whose version it will not decrypt. That version is missing above. */
  readonly undecryptable: Partial<Record<Stage, Error>>;
  /** When `current` became so, at the latest. Missing if Secrets Manager has not recorded it. */
  readonly since?: number;
}

const MAX_LOOKS = 4;

/** Any one read may lag. So this looks until two looks agree that are further apart than that. */
export async function readKeys(store: KeyStore, progress: Progress): Promise<StoredKeys> {
  progress(
    `Reading ${store.secretId} twice, ${MAX_READ_LAG_MS / 1000} s apart, as a read can lag.`,
  );
  // A version that both looks list and neither can read has no value. That is no lag.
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
  for (const stage of ["AWSPREVIOUS", "AWSPENDING"] as const) {
    if (!undecryptable[stage]) continue;
    progress(
      `Warning: the version labelled ${stage} cannot be decrypted, so it counts as unusable.`,
    );
  }
}

/** For the commands that only report, and that have nothing to say without the current version. */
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

/** Gives nothing if the reads are from different moments. Only DescribeSecret shows all labels at one. */
async function look(store: KeyStore): Promise<StoredKeys | undefined> {
  const { LastChangedDate, VersionIdsToStages = {} } = await store.describe();
  const stages: Stage[] = ["AWSCURRENT", "AWSPREVIOUS", "AWSPENDING"];
  const answers = await Promise.all(stages.map((VersionStage) => store.read({ VersionStage })));
  const versions: Partial<Record<Stage, StoredKey>> = {};
  const undecryptable: StoredKeys["undecryptable"] = {};
  const holders: StoredKeys["holders"] = {};
  for (const [n, stage] of stages.entries()) {
    const answer = answers[n];
    if (answer && "refusal" in answer) {
      undecryptable[stage] = answer.refusal;
    } else {
      versions[stage] = answer;
    }
    const listed = Object.keys(VersionIdsToStages).find((id) =>
      VersionIdsToStages[id]?.includes(stage),
    );
    const read = versions[stage]?.versionId;
    if (listed && read && listed !== read) return undefined;
    holders[stage] = listed ?? read;
  }

  // A label's move has no time of its own. The secret's last change is the nearest thing.
  const { AWSCURRENT: current, AWSPREVIOUS: previous, AWSPENDING: pending } = versions;
  const since = Math.max(Number(LastChangedDate ?? 0), current?.createdAt ?? 0);
  const rolledBack = current && previous && previous.createdAt > current.createdAt;
  // If the last change on record is the replaced key's own write, the rollback has left none.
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

/** The last good version before the current one. Containers go on with it while that is malformed. */
export async function lastGoodKey(
  { previous, holders, undecryptable }: StoredKeys,
  store: KeyStore,
  progress: Progress,
): Promise<StoredKey | undefined> {
  if (!holders.AWSPREVIOUS || previous?.key) return previous;
  // A version that cannot be decrypted may hold the key in service, so no older one is taken for that.
  if (undecryptable.AWSPREVIOUS) return undefined;

  // A malformed version has pushed its label off. AWS keeps no history of labels, so take the newest.
  const older = await store.unlabelled().catch((error: Error) => {
    progress(`Warning: an older key may be in service, and cannot be looked for. ${error.message}`);
    return [];
  });
  for (const VersionId of older) {
    const stored = await store.read({ VersionId });
    if (stored && "refusal" in stored) {
      progress("Warning: an older key may be in service, in a version that cannot be decrypted.");
      return undefined;
    }
    if (stored?.key) return stored;
  }
  return undefined;
}
