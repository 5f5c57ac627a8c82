import { RUN_THE_CLI } from "../../../lambda/contract/names";
import { shellWord } from "../../errors/shell-word";
import type { AwsFlags } from "./aws";

type Flags = AwsFlags & { readonly checkUrl?: URL };

/**
 * A command to paste, for the same deployment and identity as this run's. It leaves out --skip-check,
 * which the operator should choose anew for a command that writes.
 */
export function nextCommand(name: "set-key" | "rollback", flags: Flags): string {
  const given = Object.entries({
    "--env": flags.env,
    "--function": flags.function,
    "--secret-id": flags.secretId,
    "--profile": flags.profile,
    "--region": flags.region,
    "--check-url": flags.checkUrl?.href,
  });
  const words = given.flatMap(([flag, value]) => (value ? [flag, shellWord(value)] : []));
  return [RUN_THE_CLI, name, ...words].join(" ");
}

/** How every release of the function suggests `set-key`. */
const FUNCTIONS_ADVICE = new RegExp(
  `${RUN_THE_CLI} set-key --(?:env ([\\w-]+)|function ([\\w-]+))(?: --region ([\\w-]+))?`,
);

/** The function knows its own name and region, but not the profile or the ARN that this run used. */
export function withOwnFlags(message: string, flags: Flags): string {
  return message.replace(FUNCTIONS_ADVICE, (_, env, name, region = flags.region) => {
    const target = flags.env || flags.function ? {} : { env, function: name };
    return nextCommand("set-key", { ...flags, ...target, region });
  });
}
