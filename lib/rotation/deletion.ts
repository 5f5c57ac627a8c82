import { MAX_LIFETIME_SECONDS, type Settings } from "../../lambda/contract/settings";
import type { StoredKeys } from "./stored-keys";

/** What is known of a secret's keys. Ids are missing for versions that are absent or malformed. */
export interface Situation {
  readonly currentKeyId?: string;
  readonly previousKeyId?: string;
  readonly since: StoredKeys["since"];
  /** The key that one container signs with, if the function was asked. Null if it gave no token. */
  readonly signsWith?: string | null;
  /** What was known before the switch that has just led here. */
  readonly before?: Situation;
}

interface DeletionAdvice {
  readonly lines: string[];
  /** When the previous key may go, if that can be told. */
  readonly after: Date | null;
}

export const IF_LEAKED = "If a key has leaked, do not wait: delete it in DoorDash's portal now.";

/** For a read that lags, and clocks that differ. */
const MARGIN_SECONDS = 60;

export function situationOf({ current, previous, since }: StoredKeys): Situation {
  return { currentKeyId: current?.key?.keyId, previousKeyId: previous?.key?.keyId, since };
}

/** Says which key may be deleted in DoorDash's portal, and when. */
export function adviseDeletion(
  situation: Situation,
  settings: Settings,
  now: number,
): DeletionAdvice {
  const { currentKeyId, previousKeyId, signsWith, before } = situation;
  const verdict = safeAfter(situation, settings, now);
  const lines: string[] = [];

  // A mended signing secret keeps its key id, and that key must stay.
  const replaced = previousKeyId !== currentKeyId && previousKeyId;
  if (replaced && verdict instanceof Date) {
    const when = now >= verdict.getTime() ? "now" : `after ${verdict.toISOString()}`;
    // A command knows one deployment, and may not have asked DoorDash about the current key.
    lines.push(
      `If key ${replaced} was stored here by mistake, keep it: another deployment or service may sign with it.`,
      `Delete key ${replaced} in DoorDash's portal ${when}, but only once check passes, and only if nothing else uses it.`,
    );
  } else if (replaced) {
    lines.push(`Do not delete key ${replaced} yet: ${verdict}.`);
  }

  const wasSafe = before && Number(safeAfter(before, settings, now)) <= now;
  const signer = signsWith ?? (wasSafe ? undefined : before?.previousKeyId);
  if (signer && signer !== currentKeyId && signer !== previousKeyId) {
    const until = verdict instanceof Date ? `until ${verdict.toISOString()}` : "for now";
    lines.push(
      `Warning: key ${signer} is neither current nor previous, but a container may still sign with it. Keep it ${until}.`,
    );
  }
  if (lines.length > 0) lines.push(IF_LEAKED);
  return { lines, after: replaced && verdict instanceof Date ? verdict : null };
}

/** When no token of an older key is left, or why that cannot be told. */
function safeAfter(
  { currentKeyId, since, signsWith }: Situation,
  { maxKeyStalenessSeconds }: Settings,
  now: number,
): Date | string {
  if (!currentKeyId)
    return "the current version is malformed, so containers may still sign with it, and rollback needs it";
  if (signsWith === null) return "the function gave no token, so it may still sign with it";
  if (since === undefined) {
    return "go by the time that the rollback printed, as AWS does not say when it happened";
  }

  // A container that cannot read signs with its old key this long. Its tokens may be from before
  // maxTtl was lowered, so they get DoorDash's own limit.
  const lastSignedAt = Math.ceil(since / 1000) + maxKeyStalenessSeconds + MARGIN_SECONDS;
  if (signsWith && signsWith !== currentKeyId && now > lastSignedAt * 1000) {
    return "the function has not taken up the current key";
  }
  return new Date((lastSignedAt + MAX_LIFETIME_SECONDS) * 1000);
}
