// What set-key and rollback share.
import { olderKeys } from "../rotation/older-keys";
import type { Rotation, Switch } from "../rotation/switch";
import type { Aws, AwsFlags } from "./aws/aws";
import type { Deployment } from "./aws/lookups";
import { nextCommand } from "./aws/next-command";
import type { Result } from "./command";
import { type CheckFlags, checkUrlOf } from "./flags";
import type { Terminal } from "./terminal/terminal";

export function rotationOf(
  { store, settings, region }: Deployment,
  flags: AwsFlags & CheckFlags,
  { send }: Aws,
  terminal: Terminal,
): Rotation {
  const url = checkUrlOf(flags, settings.checkUrl);
  return {
    store,
    check: url && { url, userAgent: settings.userAgent, send },
    clock: terminal.clock,
    progress: terminal.progress,
    rollbackCommand: (to) => nextCommand("rollback", { ...flags, region }, terminal, ["--to", to]),
  };
}

/** @param adviseOnPrevious replaces the usual line on the previous key, if its time is known */
export function report(
  done: Switch,
  { settings, region }: Deployment,
  flags: AwsFlags & CheckFlags,
  terminal: Terminal,
  adviseOnPrevious?: (keyId: string, after: Date) => string,
): Result {
  const { currentKeyId: keyId, previousKeyId = null, changed } = done;
  const { aboutPrevious, aboutOthers, after } = olderKeys(done, settings, terminal.clock());
  const json = { keyId, changed, previousKeyId, deletePreviousAfter: after };
  if (!changed) return { text: `Key ${keyId} is already current.`, advice: aboutPrevious, json };

  // check needs a function.
  const next = flags.secretId
    ? []
    : [`Next, run: ${nextCommand("check", { ...flags, region }, terminal)}`];
  const advised = previousKeyId && after && adviseOnPrevious?.(previousKeyId, after);
  return {
    text: `Key ${keyId} is now current. The function signs with it within ${settings.keyCacheTtlSeconds} s.`,
    advice: [...next, ...(advised ? [advised] : aboutPrevious), ...aboutOthers],
    json,
  };
}
