import { Option } from "commander";
import { UUID } from "../../../lambda/contract/access-key";
import { UsageError } from "../../errors/failure";
import { type Rollback, rollBack } from "../../rotation/roll-back";
import { type AwsFlags, awsOf } from "../aws/aws";
import type { Command } from "../command";
import {
  type CheckFlags,
  doorDashCheckOptions,
  requireTarget,
  secretOption,
  targetOptions,
} from "../flags";
import { report, rotationOf } from "../key-change";

export const rollback: Command<AwsFlags & CheckFlags & Rollback> = {
  usage: "rollback",
  description: "check an earlier key, and make it current again",
  help: [
    "--env sandbox",
    "Without --to, it goes to the previous key, and a second run is refused. With --to, a second run changes nothing.",
  ],
  options: () => [
    new Option("--to <key id>", "any key that a version of the secret holds").argParser(keyIdOf),
    new Option("--force", "change a secret that holds other values beside its key"),
    ...targetOptions(secretOption()),
    ...doorDashCheckOptions(),
  ],

  async run(flags, terminal) {
    requireTarget(flags);
    const aws = await awsOf(flags, terminal);
    const deployment = await (await aws.lookups()).deployment(flags.secretId);
    terminal.progress(`Rolling back ${deployment.place}.`);
    const done = await rollBack(flags, rotationOf(deployment, flags, aws, terminal));
    return report(done, deployment, flags, terminal);
  },
};

function keyIdOf(text: string): string {
  if (UUID.test(text)) return text.toLowerCase();
  throw new UsageError("--to must be a key id, which is a UUID. status shows the latest ones.");
}
