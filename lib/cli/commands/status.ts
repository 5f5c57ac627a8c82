import { adviseDeletion, situationOf } from "../../rotation/deletion";
import type { StoredKey } from "../../rotation/key-store";
import { readKeys } from "../../rotation/stored-keys";
import { askFunction } from "../aws/ask-function";
import { findDeployment } from "../aws/lookups";
import { type Flags, keyTargetOf } from "../flags";
import { progressOn, type Result, type Terminal } from "../terminal/terminal";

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

export async function statusCommand(flags: Flags, terminal: Terminal): Promise<Result> {
  const progress = progressOn(terminal);
  const { store, settings, functionName } = await findDeployment(keyTargetOf(flags), terminal);
  const keys = await readKeys(store, progress);
  const now = terminal.clock();
  const current = statusOf(keys.current, now);
  const previous = statusOf(keys.previous, now);
  const pending = statusOf(keys.pending, now);

  // With no key stored, a call would only ring the alarm.
  let signer: FunctionStatus | null = null;
  if (functionName && current) {
    progress("Asking the function for a token.");
    signer = await signerOf(functionName, terminal);
  }

  const lines = [
    `Current   ${current ? describe(current) : "none: store one with set-key"}`,
    `Previous  ${describe(previous)}`,
    `Pending   ${describe(pending)}${pending ? " (from an unfinished rotation: run it again)" : ""}`,
  ];
  if (signer) {
    lines.push(
      `Function  ${signer.keyId ? `signs with ${signer.keyId}` : `gave no token: ${signer.problem}`}`,
    );
  }

  const deletion = adviseDeletion(
    { ...situationOf(keys), signsWith: signer?.keyId },
    settings,
    now,
  );
  return {
    text: lines.join("\n"),
    advice: deletion.lines,
    json: { current, previous, pending, function: signer, deletePreviousAfter: deletion.after },
  };
}

async function signerOf(functionName: string, terminal: Terminal): Promise<FunctionStatus> {
  try {
    return { keyId: (await askFunction({ functionName, ttlSeconds: 1 }, terminal)).keyId };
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
