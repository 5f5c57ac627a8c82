import type { AccessKey } from "../../../lambda/contract/access-key";
import type { Settings } from "../../../lambda/contract/settings";
import {
  type Rotation,
  rollBack,
  type Switch,
  safeToDeleteAt,
  setKey,
} from "../../rotation/switch";
import { findDeployment, type KeyTarget } from "../deployment";
import { progressOn, type Result, type Terminal } from "../terminal";

export async function setKeyCommand(
  target: KeyTarget,
  key: AccessKey,
  checkUrl: URL | undefined,
  force: boolean,
  terminal: Terminal,
): Promise<Result> {
  return change(target, checkUrl, terminal, (rotation) => setKey(key, force, rotation));
}

export function rollbackCommand(
  target: KeyTarget,
  checkUrl: URL | undefined,
  terminal: Terminal,
): Promise<Result> {
  return change(target, checkUrl, terminal, rollBack);
}

async function change(
  target: KeyTarget,
  checkUrl: URL | undefined,
  terminal: Terminal,
  run: (rotation: Rotation) => Promise<Switch>,
): Promise<Result> {
  const { clock } = terminal;
  const progress = progressOn(terminal);
  const { store, settings } = await findDeployment(target, progress);
  const check = checkUrl && { url: checkUrl, userAgent: settings.userAgent, clock };
  return report(await run({ store, check, clock, progress }), settings);
}

function report({ keyId, previousKeyId, changed, at }: Switch, settings: Settings): Result {
  const lines = [
    changed
      ? `Key ${keyId} is now current. The function signs with it within ${settings.keyCacheTtlSeconds} s.`
      : `Key ${keyId} is already current.`,
  ];
  // A mended signing secret keeps its key id, and that key must stay.
  const replaced = previousKeyId !== undefined && previousKeyId !== keyId;
  const deletePreviousAfter = replaced ? safeToDeleteAt(at, settings).toISOString() : null;
  if (replaced)
    lines.push(`Delete key ${previousKeyId} in DoorDash's portal after ${deletePreviousAfter}.`);
  return {
    text: lines.join("\n"),
    json: { keyId, changed, previousKeyId: previousKeyId ?? null, deletePreviousAfter },
  };
}
