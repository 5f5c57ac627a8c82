import { RUN_THE_CLI } from "../../../lambda/contract/names";
import { shellWord } from "../../errors/shell-word";
import type { Terminal } from "../terminal/terminal";
import type { Aws, AwsFlags } from "./aws";

type Flags = AwsFlags & { readonly checkUrl?: URL };

/**
 * A command to paste, for the same deployment and identity as this run's. It leaves out --skip-check,
 * which the operator should choose anew, and a check URL that may hold a signing secret.
 */
export function nextCommand(
  name: "set-key" | "rollback" | "check",
  flags: Flags,
  { hides }: Terminal,
  ownArgs: readonly string[] = [],
): string {
  const checkUrl = flags.checkUrl?.href ?? "";
  const given = Object.entries({
    "--env": flags.env,
    "--function": flags.function,
    "--secret-id": flags.secretId,
    "--profile": flags.profile,
    "--region": flags.region,
    "--check-url": hides(checkUrl) ? "" : checkUrl,
  });
  const words = given.flatMap(([flag, value]) => (value ? [flag, shellWord(value)] : []));
  return [RUN_THE_CLI, name, ...words, ...ownArgs.map(shellWord)].join(" ");
}

/** How the function suggests `set-key`. */
const FUNCTIONS_ADVICE = new RegExp(
  `${RUN_THE_CLI} set-key --(?:env ([\\w-]+)|function ([\\w-]+))(?: --region ([\\w-]+))?`,
);

/** The function knows its own name and region, but not the profile or the ARN that this run used. */
export function withOwnFlags(message: string, { flags, functionName, terminal }: Aws): string {
  return message.replace(FUNCTIONS_ADVICE, (_, env, name, region = flags.region) => {
    // The function has answered, so its name is no signing secret.
    terminal.reveal(functionName ?? "");
    const target = flags.env || flags.function ? {} : { env, function: name };
    return nextCommand("set-key", { ...flags, ...target, region }, terminal);
  });
}
