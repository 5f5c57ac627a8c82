import type { Label, StoredKey } from "../../rotation/key-store";
import { olderKeys, situationOf } from "../../rotation/older-keys";
import { readKeys, requireDecryptedCurrent, type StoredKeys } from "../../rotation/stored-keys";
import { type AwsFlags, awsOf, getToken } from "../aws/aws";
import type { Command } from "../command";
import { requireTarget, secretOption, targetOptions } from "../flags";
import { inWords } from "../in-words";

interface KeyStatus {
  readonly keyId: string | null;
  readonly versionId: string;
  /** Null for a version that cannot be decrypted. */
  readonly ageSeconds: number | null;
  readonly problem?: string;
}

export const status: Command<AwsFlags> = {
  usage: "status",
  description: "show the stored keys, and the one that the function signs with",
  help: ["--env sandbox"],
  options: () => targetOptions(secretOption()),

  async run(flags, terminal) {
    requireTarget(flags);
    const aws = await awsOf(flags, terminal);
    const { store, settings } = await (await aws.lookups()).deployment(flags.secretId);
    const keys = await readKeys(store, terminal.progress);
    requireDecryptedCurrent(keys);
    const now = terminal.clock();
    const current = keyStatusOf(keys.current, now);
    const previous = keyStatusOf(keys.previous, now) ?? ifUndecryptable(keys, "AWSPREVIOUS");
    const pending = keyStatusOf(keys.pending, now) ?? ifUndecryptable(keys, "AWSPENDING");

    // With no key stored, asking the function would only fire its TokenFailures alarm.
    let signer: Pick<KeyStatus, "keyId" | "problem"> | null = null;
    if (aws.functionName && current) {
      signer = await getToken(aws.functionName, { ttlSeconds: 1 }, aws).then(
        ({ keyId }) => ({ keyId }),
        ({ message }: Error) => ({ keyId: null, problem: message }),
      );
    }

    const lines = [
      `Current   ${current ? describeKey(current) : "none: store one with set-key"}`,
      `Previous  ${describeKey(previous)}`,
      `Pending   ${describeKey(pending)}${pending ? " (from an unfinished rotation: run it again)" : ""}`,
    ];
    if (signer) {
      lines.push(
        `Function  ${signer.keyId ? `signs with ${signer.keyId}` : `gave no token: ${signer.problem}`}`,
      );
    }

    const situation = { ...situationOf(keys), signsWith: signer?.keyId };
    const { aboutPrevious, aboutOthers, after } = olderKeys(situation, settings, now);
    return {
      text: lines.join("\n"),
      advice: [...aboutPrevious, ...aboutOthers],
      json: { current, previous, pending, function: signer, deletePreviousAfter: after },
    };
  },
};

function keyStatusOf(stored: StoredKey | undefined, now: number): KeyStatus | null {
  if (!stored) return null;
  const { key, versionId, createdAt, problem } = stored;
  const ageSeconds = Math.max(0, Math.floor((now - createdAt) / 1000));
  return { keyId: key?.keyId ?? null, versionId, ageSeconds, problem };
}

function ifUndecryptable({ undecryptable, holders }: StoredKeys, label: Label): KeyStatus | null {
  const refusal = undecryptable[label];
  const versionId = holders[label];
  if (!refusal || !versionId) return null;
  return { keyId: null, versionId, ageSeconds: null, problem: refusal.message };
}

function describeKey(status: KeyStatus | null): string {
  if (!status) return "none";
  if (status.ageSeconds === null) return "cannot be decrypted";
  const age = `stored ${inWords(status.ageSeconds)} ago`;
  return status.keyId ? `${status.keyId}, ${age}` : `malformed, ${age}: ${status.problem}`;
}
