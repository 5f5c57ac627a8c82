import { MAX_READ_LAG_MS } from "../../lambda/contract/settings";
import { sleep } from "../aws/deadline";
import { Failure } from "../failure/failure";
import type { KeyStore, Stage, StoredKey } from "./key-store";

export type Progress = (line: string) => void;

export interface StoredKeys {
  readonly current?: StoredKey;
  readonly previous?: StoredKey;
  readonly pending?: StoredKey;
  /** The id of the version that has each label, also if that version has no value. */
  readonly holders: Partial<Record<Stage, string>>;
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
    if (keys && before && labelsOf(keys) === labelsOf(before)) return keys;
    before = keys;
  }
  throw new Failure(
    "Secrets Manager's answers keep changing, or contradict each other. Nothing was changed. " +
      "Let any other rotation end, and try again.",
  );
}

/** Gives nothing if the reads are from different moments. Only DescribeSecret shows all labels at one. */
async function look(store: KeyStore): Promise<StoredKeys | undefined> {
  const { LastChangedDate, VersionIdsToStages = {} } = await store.describe();
  const stages: Stage[] = ["AWSCURRENT", "AWSPREVIOUS", "AWSPENDING"];
  const versions = await Promise.all(stages.map((VersionStage) => store.read({ VersionStage })));
  const holders: StoredKeys["holders"] = {};
  for (const [n, stage] of stages.entries()) {
    const listed = Object.keys(VersionIdsToStages).find((id) =>
      VersionIdsToStages[id]?.includes(stage),
    );
    const read = versions[n]?.versionId;
    if (listed && read && listed !== read) return undefined;
    holders[stage] = listed ?? read;
  }

  // A label's move has no time of its own. The secret's last change is the nearest thing.
  const [current, previous, pending] = versions;
  const since = Math.max(Number(LastChangedDate ?? 0), current?.createdAt ?? 0);
  const rolledBack = current && previous && previous.createdAt > current.createdAt;
  // If the last change on record is the replaced key's own write, the rollback has left none.
  const isUndated = rolledBack && since < previous.createdAt + 1000;
  return { current, previous, pending, holders, since: isUndated ? undefined : since };
}

/** The last good version before the current one. Containers go on with it while that is malformed. */
export async function lastGoodKey(
  { previous, holders }: StoredKeys,
  store: KeyStore,
  progress: Progress,
): Promise<StoredKey | undefined> {
  if (!holders.AWSPREVIOUS || previous?.key) return previous;

  // A malformed version has pushed its label off. AWS keeps no history of labels, so take the newest.
  const older = await store.unlabelled().catch((error: Error) => {
    progress(`Warning: an older key may be in service, and cannot be looked for. ${error.message}`);
    return [];
  });
  for (const VersionId of older) {
    const stored = await store.read({ VersionId });
    if (stored?.key) return stored;
  }
  return undefined;
}
