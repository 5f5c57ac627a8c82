import type { AccessKey } from "../../../lambda/contract/access-key";
import type { Settings } from "../../../lambda/contract/settings";
import { Failure } from "../../failure/failure";
import { adviseDeletion } from "../../rotation/deletion";
import { type Rotation, rollBack, type Switch, setKey } from "../../rotation/switch";
import { type Deployment, findDeployment } from "../aws/lookups";
import { networkOf } from "../aws/proxy";
import { checkUrlOf, type Flags, keyTargetOf } from "../flags";
import { obtainKey } from "../terminal/key-input";
import { confirm } from "../terminal/prompt";
import { progressOn, type Result, type Terminal } from "../terminal/terminal";
import { UsageError } from "../usage-error";

export async function setKeyCommand(flags: Flags, terminal: Terminal): Promise<Result> {
  const target = keyTargetOf(flags);
  const given = await obtainKey(flags.key, terminal);
  if (!given) {
    throw new UsageError(
      "No access key was given. Use --key FILE, or --key - for standard input, or set " +
        "DOORDASH_DEVELOPER_ID, DOORDASH_KEY_ID and DOORDASH_SIGNING_SECRET.",
    );
  }
  const { key, places, fromVariables } = given;
  progressOn(terminal)(`The key's three values are ${places.join(", ")}.`);
  const deployment = await findDeployment(target, terminal);
  progressOn(terminal)(`Key ${key.keyId} is for ${deployment.place}.`);

  async function approve(replaced: AccessKey): Promise<void> {
    if (!fromVariables || !terminal.stdin.isTTY) return;
    const question = `Replace key ${replaced.keyId} of ${deployment.place} with key ${key.keyId} from this shell's variables?`;
    if (await confirm(question, terminal)) return;
    throw new Failure("Nothing was changed. To paste another key, run this again with --key -.");
  }
  const change = { key, force: flags.force === true, approve };
  return report(
    await setKey(change, rotationOf(deployment, flags, terminal)),
    deployment.settings,
    terminal.clock(),
  );
}

export async function rollbackCommand(flags: Flags, terminal: Terminal): Promise<Result> {
  const deployment = await findDeployment(keyTargetOf(flags), terminal);
  progressOn(terminal)(`Rolling back ${deployment.place}.`);
  return report(
    await rollBack(rotationOf(deployment, flags, terminal)),
    deployment.settings,
    terminal.clock(),
  );
}

function rotationOf({ store, settings }: Deployment, flags: Flags, terminal: Terminal): Rotation {
  const { clock, env } = terminal;
  const url = checkUrlOf(flags, settings);
  const check = url && { url, userAgent: settings.userAgent, clock, send: networkOf(env).send };
  return { store, check, clock, progress: progressOn(terminal) };
}

function report(done: Switch, settings: Settings, now: number): Result {
  const { currentKeyId: keyId, previousKeyId = null, changed } = done;
  const { lines, after } = adviseDeletion(done, settings, now);
  const outcome = changed
    ? `Key ${keyId} is now current. The function signs with it within ${settings.keyCacheTtlSeconds} s.`
    : `Key ${keyId} is already current.`;
  return {
    text: outcome,
    advice: lines,
    json: { keyId, changed, previousKeyId, deletePreviousAfter: after },
  };
}
