import type { Settings } from "../../../lambda/contract/settings";
import { fetchToken } from "../../client/fetch-token";
import type { StoredKey } from "../../rotation/key-store";
import { readCurrent, safeToDeleteAt } from "../../rotation/switch";
import { findDeployment, type KeyTarget } from "../deployment";
import { progressOn, type Result, type Terminal } from "../terminal";

interface KeyStatus {
  readonly keyId: string | null;
  readonly versionId: string;
  readonly ageSeconds: number;
  readonly problem?: string;
}

interface FunctionStatus {
  readonly keyId: string | null;
  readonly problem?: string;
}

export async function statusCommand(target: KeyTarget, terminal: Terminal): Promise<Result> {
  const progress = progressOn(terminal);
  const { store, settings, functionName } = await findDeployment(target, progress);
  const stored = await readCurrent({ store, progress });
  const now = terminal.clock();
  const current = statusOf(stored.current, now);
  const storedPrevious = await store.read("AWSPREVIOUS");
  const previous = statusOf(storedPrevious, now);
  const pending = statusOf(await store.read("AWSPENDING"), now);

  // With no key stored, a call would only ring the alarm.
  let signer: FunctionStatus | null = null;
  if (functionName && current) {
    progress("Asking the function for a token.");
    signer = await askFunction(functionName);
  }

  const lines = [
    `Current   ${current ? describe(current) : "none: store one with set-key"}`,
    `Previous  ${describe(previous)}`,
    `Pending   ${describe(pending)}${pending ? " (from an unfinished rotation: run it again)" : ""}`,
  ];
  if (signer)
    lines.push(
      `Function  ${signer.keyId ? `signs with ${signer.keyId}` : `gave no token: ${signer.problem}`}`,
    );

  const deletion = adviseDeletion({ ...stored, previous: storedPrevious }, signer, settings, now);
  if (deletion) lines.push(deletion.advice);
  const deletePreviousAfter = deletion?.after ?? null;
  return {
    text: lines.join("\n"),
    json: { current, previous, pending, function: signer, deletePreviousAfter },
  };
}

function adviseDeletion(
  {
    current,
    previous,
    changedAt,
  }: { current?: StoredKey; previous?: StoredKey; changedAt: number },
  signer: FunctionStatus | null,
  settings: Settings,
  now: number,
): { advice: string; after?: Date } | undefined {
  const keyId = previous?.key?.keyId;
  if (!keyId || keyId === current?.key?.keyId) return undefined;

  // Containers fall back on the last good key, so a time holds only while the current one is in use.
  const overdue = signer?.keyId === keyId && now > changedAt + settings.keyCacheTtlSeconds * 1000;
  if (!current?.key || overdue || signer?.problem) {
    return { advice: "Do not delete the previous key: the function may still sign with it." };
  }
  const rolledBack = previous.createdAt > current.createdAt;
  if (rolledBack && changedAt < previous.createdAt + 1000) {
    // The last change on record is that key's own write, so the rollback has left no time.
    return { advice: "Delete the previous key only after the time that the rollback printed." };
  }
  const after = safeToDeleteAt(changedAt, settings);
  const when = now >= after.getTime() ? "now" : `after ${after.toISOString()}`;
  return { advice: `The previous key may be deleted in DoorDash's portal ${when}.`, after };
}

async function askFunction(functionName: string): Promise<FunctionStatus> {
  try {
    return { keyId: (await fetchToken({ functionName, ttlSeconds: 1 })).keyId };
  } catch (error) {
    return { keyId: null, problem: (error as Error).message };
  }
}

function statusOf(stored: StoredKey | undefined, now: number): KeyStatus | null {
  if (!stored) return null;
  const { key, versionId, createdAt, problem } = stored;
  const ageSeconds = Math.max(0, Math.floor((now - createdAt) / 1000));
  return { keyId: key?.keyId ?? null, versionId, ageSeconds, problem };
}

function describe(status: KeyStatus | null): string {
  if (!status) return "none";
  const age = `stored ${inWords(status.ageSeconds)} ago`;
  return status.keyId ? `${status.keyId}, ${age}` : `malformed, ${age}: ${status.problem}`;
}

function inWords(seconds: number): string {
  const units = { days: 86_400, hours: 3600, minutes: 60 };
  const [unit, size] = Object.entries(units).find(([, size]) => seconds >= 2 * size) ?? ["s", 1];
  return `${Math.floor(seconds / size)} ${unit}`;
}
