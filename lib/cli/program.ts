import { Command } from "commander";
import { MAX_LIFETIME_SECONDS } from "../../lambda/contract/settings";
import { version } from "../../package.json";
import { IF_LEAKED } from "../rotation/deletion";
import { applyAwsFlags } from "./aws/aws";
import { pinOf } from "./aws/pin";
import { DEFAULT_PORT, devCommand } from "./commands/dev";
import { inspectCommand } from "./commands/inspect";
import { tokenCommand } from "./commands/token";
import {
  addCheckFlags,
  addKeyTargetFlags,
  addTargetFlags,
  type Flags,
  keyOption,
  refuseEmptyFlags,
  refuseStrayArguments,
  urlOption,
  wholeNumber,
} from "./flags";
import type { Result, Terminal } from "./terminal/terminal";

const KEY_SOURCES =
  "Without --key, the access key comes from DOORDASH_DEVELOPER_ID, DOORDASH_KEY_ID and\n" +
  "DOORDASH_SIGNING_SECRET, or else from a hidden prompt. --key - always prompts on a terminal.";

/** The commands that load the AWS SDK are imported only when they run. */
export function createProgram(
  terminal: Terminal,
  print: (result: Result, asJson: boolean) => void,
): Command {
  const program = new Command("doordash-jwt")
    .description("Issue DoorDash API tokens, and rotate the access key behind them.")
    .version(version)
    .exitOverride()
    .showHelpAfterError("Add --help for the options and an example.")
    .configureOutput({
      writeOut: terminal.stdout,
      writeErr: terminal.stderr,
    });

  function command(
    usage: string,
    description: string,
    example: string,
    run: (flags: Flags, operands: string[]) => Promise<Result>,
  ): Command {
    const added = program.command(usage).description(description);
    return added
      .allowExcessArguments()
      .option("--json", "print the result as JSON")
      .addHelpText("after", `\nExample:\n  ${example}`)
      .action(async () => {
        refuseEmptyFlags(added);
        refuseStrayArguments(added);
        const given = added.opts<Flags>();
        const flags = { ...pinOf(given.env), ...given };
        applyAwsFlags(flags, terminal.env);
        print(await run(flags, added.args), flags.json === true);
      });
  }

  const token = command(
    "token",
    "print a token from a deployment, or sign one here",
    "doordash-jwt token --env sandbox",
    (flags) => tokenCommand(flags, terminal),
  )
    .option(
      "--ttl <seconds>",
      "how long the token lasts",
      wholeNumber("--ttl", 1, MAX_LIFETIME_SECONDS),
    )
    .option("--headers", "print header lines, for curl -H @-");
  addTargetFlags(
    token,
    urlOption("--url", "the function URL, or the address of doordash-jwt dev"),
    keyOption("sign here with this access key"),
  );

  command(
    "dev",
    "serve the function on 127.0.0.1, without AWS",
    "doordash-jwt dev --key key.json",
    (flags) => devCommand(flags, terminal),
  )
    .addOption(keyOption("sign with this access key, not a throwaway one"))
    .option("--host <address>", "listen here, for other containers (default: 127.0.0.1)")
    .option(
      "--port <port>",
      `0 for any (default: ${DEFAULT_PORT}, or any if that is taken)`,
      wholeNumber("--port", 0, 65_535),
    );

  const setKey = command(
    "set-key",
    "check a new access key, store it and make it current",
    `doordash-jwt set-key --env sandbox --key key.json\n\n${KEY_SOURCES}\n\n${IF_LEAKED}`,
    async (flags) => (await import("./commands/set-key")).setKeyCommand(flags, terminal),
  )
    .alias("rotate")
    .addOption(keyOption("the new access key"))
    .option(
      "--force",
      "allow another developer_id, and drop any other values that the secret holds",
    );
  addKeyTargetFlags(setKey);
  addCheckFlags(setKey);

  const rollback = command(
    "rollback",
    "check the previous key, and make it current again",
    `doordash-jwt rollback --env sandbox\n\nA second rollback undoes the first.\n\n${IF_LEAKED}`,
    async (flags) => (await import("./commands/set-key")).rollbackCommand(flags, terminal),
  );
  addKeyTargetFlags(rollback);
  addCheckFlags(rollback);

  const status = command(
    "status",
    "show the stored keys, and the one that the function signs with",
    `doordash-jwt status --env sandbox\n\n${IF_LEAKED}`,
    async (flags) => (await import("./commands/status")).statusCommand(flags, terminal),
  );
  addKeyTargetFlags(status);

  const check = command(
    "check",
    "prove a deployment from end to end, and change nothing",
    "doordash-jwt check --env sandbox",
    async (flags) => (await import("./commands/check")).checkCommand(flags, terminal),
  );
  addTargetFlags(check);
  addCheckFlags(check);

  command(
    "inspect [token...]",
    "list each of DoorDash's rules that a token breaks, with the fix",
    "doordash-jwt inspect --key key.json < token.txt",
    (flags, words) => {
      const pasted = words.join(" ");
      return inspectCommand(
        words.length === 0 || pasted === "-" ? undefined : pasted,
        flags.key,
        terminal,
      );
    },
  ).addOption(keyOption("check the signature and the ids against this access key"));

  return program;
}
