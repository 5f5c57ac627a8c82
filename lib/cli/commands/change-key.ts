import type { AccessKey } from "../../../lambda/contract/access-key";
import type { Settings } from "../../../lambda/contract/settings";
import { adviseDeletion } from "../../rotation/deletion";
import { type Rotation, rollBack, type Switch, setKey } from "../../rotation/switch";
import { findDeployment, type KeyTarget } from "../deployment";
import { type CheckFlags, checkUrlOf } from "../flags";
import { progressOn, type Result, type Terminal } from "../terminal";

export async function setKeyCommand(
  target: KeyTarget,
  key: AccessKey,
  flags: CheckFlags,
  force: boolean,
  terminal: Terminal,
): Promise<Result> {
  return change(target, flags, terminal, (rotation) => setKey(key, force, rotation));
}

export function rollbackCommand(
  target: KeyTarget,
  flags: CheckFlags,
  terminal: Terminal,
): Promise<Result> {
  return change(target, flags, terminal, rollBack);
}

async function change(
  target: KeyTarget,
  flags: CheckFlags,
  terminal: Terminal,
  run: (rotation: Rotation) => Promise<Switch>,
): Promise<Result> {
  const { clock } = terminal;
  const progress = progressOn(terminal);
  const { store, settings } = await findDeployment(target, terminal);
  const checkUrl = checkUrlOf(flags, settings);
  const check = checkUrl && { url: checkUrl, userAgent: settings.userAgent, clock };
  return report(await run({ store, check, clock, progress }), settings, clock());
}

function report(done: Switch, settings: Settings, now: number): Result {
  const { currentKeyId: keyId, previousKeyId = null, changed } = done;
  const { lines, after } = adviseDeletion(done, settings, now);
  const outcome = changed
    ? `Key ${keyId} is now current. The function signs with it within ${settings.keyCacheTtlSeconds} s.`
    : `Key ${keyId} is already current.`;
  return {
    text: [outcome, ...lines].join("\n"),
    json: { keyId, changed, previousKeyId, deletePreviousAfter: after },
  };
}
