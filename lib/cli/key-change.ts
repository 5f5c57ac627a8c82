// What set-key and rollback share.
import { adviseDeletion } from "../rotation/deletion";
import type { Rotation, Switch } from "../rotation/switch";
import type { Aws } from "./aws/aws";
import type { Deployment } from "./aws/lookups";
import type { Result } from "./command";
import { type CheckFlags, checkUrlOf } from "./flags";
import type { Terminal } from "./terminal/terminal";

export function rotationOf(
  { store, settings }: Deployment,
  flags: CheckFlags,
  { send }: Aws,
  { clock, progress }: Terminal,
): Rotation {
  const url = checkUrlOf(flags, settings.checkUrl);
  return {
    store,
    check: url && { url, userAgent: settings.userAgent, clock, send },
    clock,
    progress,
  };
}

export function report(done: Switch, { settings }: Deployment, now: number): Result {
  const { currentKeyId: keyId, previousKeyId = null, changed } = done;
  const { lines, after } = adviseDeletion(done, settings, now);
  return {
    text: changed
      ? `Key ${keyId} is now current. The function signs with it within ${settings.keyCacheTtlSeconds} s.`
      : `Key ${keyId} is already current.`,
    advice: lines,
    json: { keyId, changed, previousKeyId, deletePreviousAfter: after },
  };
}
