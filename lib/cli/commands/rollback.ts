import { Option } from "commander";
import { rollBack } from "../../rotation/roll-back";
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

export const rollback: Command<AwsFlags & CheckFlags & { force?: boolean }> = {
  usage: "rollback",
  description: "check the previous key, and make it current again",
  help: ["--env sandbox", "A second rollback undoes the first."],
  options: () => [
    new Option("--force", "replace a version that holds other values beside its key"),
    ...targetOptions(secretOption()),
    ...doorDashCheckOptions(),
  ],

  async run(flags, terminal) {
    requireTarget(flags);
    const aws = await awsOf(flags, terminal);
    const deployment = await (await aws.lookups()).deployment(flags.secretId);
    terminal.progress(`Rolling back ${deployment.place}.`);
    const done = await rollBack(flags.force === true, rotationOf(deployment, flags, aws, terminal));
    return report(done, deployment, flags, terminal);
  },
};
