import { Option } from "commander";
import type { AccessKey } from "../../../lambda/contract/access-key";
import { Declined, UsageError } from "../../errors/failure";
import { IF_LEAKED } from "../../rotation/deletion";
import { switchToNewKey } from "../../rotation/new-key";
import type { Switch } from "../../rotation/switch";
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
import { report, rotationOf } from "../key-change";
import { refuseToPassOverItsOwnKey } from "../own-key";
import { stageClash } from "../stage-clash";
import { obtainKey, whereItStood } from "../terminal/key-input";
import { confirm } from "../terminal/prompt";

const KEY_VARIABLES = "DOORDASH_DEVELOPER_ID, DOORDASH_KEY_ID and DOORDASH_SIGNING_SECRET";

export const setKey: Command<AwsFlags & CheckFlags & { key?: string; force?: boolean }> = {
  usage: "set-key",
  alias: "rotate",
  description: "check a new access key, store it and make it current",
  help: [
    "--env sandbox --key key.json",
    `Without --key, the access key comes from these variables, or else from a hidden prompt:\n${KEY_VARIABLES}.\n--key - always prompts on a terminal.`,
    IF_LEAKED,
  ],
  options: () => [
    keyOption("the new access key"),
    new Option("--force", "allow another developer_id, and drop any other values in the secret"),
    ...targetOptions(secretOption()),
    ...doorDashCheckOptions(),
  ],

  async run(flags, terminal) {
    requireTarget(flags);
    const aws = awsOf(flags, terminal);
    const given = await obtainKey(flags.key, terminal);
    if (!given) {
      throw new UsageError(
        `No access key was given. Use --key FILE, or --key - for standard input, or set ${KEY_VARIABLES}.`,
      );
    }
    const { key, fromVariables } = given;
    const target = aws.functionName ?? flags.secretId ?? "";
    refuseToPassOverItsOwnKey(given, target);
    // For other names, obtainKey has said it already.
    if (given.areNamedAlike) terminal.progress(whereItStood(given));
    const deployment = await (await aws.lookups()).deployment(flags.secretId);
    terminal.progress(`Key ${key.keyId} is for ${deployment.place}.`);
    const clash = stageClash(given, flags.key, target);
    if (clash) terminal.progress(clash);

    async function approve(replaced: AccessKey | undefined): Promise<void> {
      const isDoubtful = clash || (fromVariables && replaced);
      if (!isDoubtful || !terminal.stdin.isTTY) return;
      const newKey = `key ${key.keyId}${fromVariables ? " from this shell's variables" : ""}`;
      const question = replaced
        ? `Replace key ${replaced.keyId} of ${deployment.place} with ${newKey}?`
        : `Store ${newKey} for ${deployment.place}?`;
      if (await confirm(question, terminal)) return;
      throw new Declined("Nothing was changed. To paste another key, run this again with --key -.");
    }
    const rotation = rotationOf(deployment, flags, aws, terminal);
    const done = await switchToNewKey({ key, force: flags.force === true, approve }, rotation);
    const result = report(done, deployment, terminal.clock());
    if (!clash || !done.changed) return result;
    return { ...result, advice: [wayBack(done, flags), ...(result.advice ?? [])] };
  },
};

/** `check` passes with a key of the wrong stage, so the advice to delete the old key needs this first. */
function wayBack({ previousKeyId }: Switch, flags: AwsFlags & CheckFlags): string {
  return previousKeyId
    ? `If this is the wrong key, delete no key, and run: ${nextCommand("rollback", flags)}`
    : "If this is the wrong key, run set-key again with the right one.";
}
