import { Option } from "commander";
import { Declined, Failure } from "../../errors/failure";
import { switchToNewKey } from "../../rotation/new-key";
import { type AwsFlags, awsOf } from "../aws/aws";
import { nextCommand } from "../aws/next-command";
import type { Command } from "../command";
import {
  type CheckFlags,
  doorDashCheckOptions,
  keyOption,
  requireTarget,
  secretOption,
  targetOptions,
} from "../flags";
import { inWords } from "../in-words";
import { report, rotationOf } from "../key-change";
import { stageClash } from "../key-reader/stage-clash";
import { nameOfDeployment, stageOfDeployment } from "../key-reader/stages";
import { remember, rememberedClash } from "../stage-memory";
import { readKey } from "../terminal/key-input";
import { confirm } from "../terminal/prompt";
import type { Terminal } from "../terminal/terminal";

const DAY_SECONDS = 86_400;
const IF_LEAKED = "If it has leaked, do not wait: delete it now.";

interface Flags extends AwsFlags, CheckFlags {
  readonly key?: string;
  readonly force?: boolean;
  readonly anyStage?: boolean;
}

export const setKey: Command<Flags> = {
  usage: "set-key",
  alias: "rotate",
  description: "check a new access key, store it and make it current",
  help: [
    "--env sandbox --key key.json",
    "Without --key, the access key comes from standard input, or on a terminal from a hidden prompt.",
    `The old key stays valid until you delete it in DoorDash's portal. ${IF_LEAKED}`,
  ],
  options: () => [
    keyOption("the new access key"),
    new Option("--force", "allow another developer_id, and replace whatever else the secret holds"),
    new Option("--any-stage", "store a key that seems to belong to the other stage"),
    ...targetOptions(secretOption()),
    ...doorDashCheckOptions(),
  ],

  async run(flags, terminal) {
    requireTarget(flags);
    const aws = await awsOf(flags, terminal);
    const found = await readKey(flags.key, terminal);
    const { key } = found;
    const name = nameOfDeployment(aws.functionName ?? flags.secretId ?? "");
    const stage = stageOfDeployment(name);
    if (stage && !flags.anyStage) {
      const clash =
        rememberedClash(key.keyId, stage, terminal.env) ??
        stageClash(found, flags.key ?? "", stage);
      if (clash) await askOrRefuse(clash, flags, terminal);
    }

    const deployment = await (await aws.lookups()).deployment(flags.secretId);
    terminal.progress(`Asked to store key ${key.keyId} in ${deployment.place}.`);
    const done = await switchToNewKey(
      { key, force: flags.force === true },
      rotationOf(deployment, flags, aws, terminal),
    );
    if (stage) remember(key.keyId, name, terminal.env);
    const now = terminal.clock();
    const ageSeconds = (now - (done.previousStoredAt ?? now)) / 1000;
    return report(done, deployment, flags, terminal, (keyId, after) =>
      adviseOnReplacedKey(keyId, ageSeconds, after),
    );
  },
};

async function askOrRefuse(clash: string, flags: Flags, terminal: Terminal): Promise<void> {
  if (!terminal.stdin.isTTY) {
    const file = flags.key ? ["--key", flags.key] : [];
    const force = flags.force ? ["--force"] : [];
    const command = nextCommand("set-key", flags, terminal, [...file, ...force, "--any-stage"]);
    throw new Failure(
      `${clash} Nothing was changed. Give this deployment a key of its own stage. ` +
        `If this key is the right one, give it to: ${command}`,
    );
  }
  if (await confirm(`${clash}\nStore this key all the same?`, terminal)) return;
  throw new Declined("Nothing was changed.");
}

function adviseOnReplacedKey(keyId: string, ageSeconds: number, after: Date): string {
  const time = after.toISOString();
  return ageSeconds > DAY_SECONDS
    ? `Delete key ${keyId} in DoorDash's portal after ${time}, but only once check passes, and only if nothing else uses it. ${IF_LEAKED}`
    : `Key ${keyId} was stored only ${inWords(ageSeconds)} ago, so it may have been a slip, and be another deployment's live key. ` +
        `Callers of this deployment may hold tokens of it until ${time}. ${IF_LEAKED}`;
}
