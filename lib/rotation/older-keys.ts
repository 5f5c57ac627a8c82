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

interface OlderKeys {
  readonly aboutPrevious: string[];
  readonly aboutOthers: string[];
  /** When the previous key may go, if that can be told. */
  readonly after: Date | null;
}

/** Whether it can be told when the last token of an older key expires. */
type Verdict =
  | { readonly kind: "safe"; readonly after: Date }
  | { readonly kind: "unknown"; readonly because: string };

/** Allows for a read of the secret that lags, and for clocks that differ. */
const MARGIN_SECONDS = 60;

export function situationOf({ current, previous, since }: StoredKeys): Situation {
  return { currentKeyId: current?.key?.keyId, previousKeyId: previous?.key?.keyId, since };
}

/**
 * Says how long this deployment needs its older keys. It never says to delete one, because the previous
 * key may have been stored here by mistake, and be another deployment's live key.
 */
export function olderKeys(situation: Situation, settings: Settings, now: number): OlderKeys {
  const verdict = verdictOn(situation, settings, now);
  const replaced = replacedKeyId(situation);
  const unlabelled = unlabelledSigner(situation, settings, now);
  return {
    aboutPrevious: replaced ? [aboutTheReplacedKey(replaced, verdict, now)] : [],
    aboutOthers: unlabelled ? [aboutAnUnlabelledKey(unlabelled, verdict)] : [],
    after: replaced && verdict.kind === "safe" ? verdict.after : null,
  };
}

/** A version that only corrects the signing secret keeps its key id, and that key must stay. */
function replacedKeyId({ currentKeyId, previousKeyId }: Situation): string | undefined {
  return previousKeyId === currentKeyId ? undefined : previousKeyId;
}

/** A key that is neither current nor previous, and that a container may still sign with. */
function unlabelledSigner(
  situation: Situation,
  settings: Settings,
  now: number,
): string | undefined {
  const { currentKeyId, previousKeyId, signsWith, before } = situation;
  const pushedOut = before && !isSafeNow(verdictOn(before, settings, now), now);
  const signer = signsWith ?? (pushedOut ? before.previousKeyId : undefined);
  return signer === currentKeyId || signer === previousKeyId ? undefined : signer;
}

function aboutTheReplacedKey(keyId: string, verdict: Verdict, now: number): string {
  if (verdict.kind === "unknown") return `Keep key ${keyId} for now: ${verdict.because}.`;
  return isSafeNow(verdict, now)
    ? `Every token that this deployment signed with key ${keyId} has expired.`
    : `Callers of this deployment may hold tokens of key ${keyId} until ${verdict.after.toISOString()}.`;
}

function aboutAnUnlabelledKey(keyId: string, verdict: Verdict): string {
  const until = verdict.kind === "safe" ? `until ${verdict.after.toISOString()}` : "for now";
  return `Warning: key ${keyId} is neither current nor previous, but a container may still sign with it. Keep it ${until}.`;
}

function isSafeNow(verdict: Verdict, now: number): boolean {
  return verdict.kind === "safe" && verdict.after.getTime() <= now;
}

function verdictOn(
  { currentKeyId, since, signsWith }: Situation,
  { maxKeyStalenessSeconds }: Settings,
  now: number,
): Verdict {
  if (!currentKeyId) {
    return unknown(
      "the current version is malformed, so containers may still sign with it, and rollback needs it",
    );
  }
  if (signsWith === null)
    return unknown("the function gave no token, so it may still sign with it");
  if (since === undefined) {
    return unknown(
      "go by the time that the rollback printed, as AWS does not say when it happened",
    );
  }

  // A container that cannot read the secret goes on signing with its old key for maxKeyStaleness.
  const lastSignedAt = Math.ceil(since / 1000) + maxKeyStalenessSeconds + MARGIN_SECONDS;
  if (signsWith && signsWith !== currentKeyId && now > lastSignedAt * 1000) {
    return unknown("the function has not taken up the current key");
  }
  // A token may be from before maxTtl was lowered, so the wait is for DoorDash's own longest token.
  return { kind: "safe", after: new Date((lastSignedAt + MAX_LIFETIME_SECONDS) * 1000) };
}

function unknown(because: string): Verdict {
  return { kind: "unknown", because };
}
