import { CommanderError, Command as Parser } from "commander";
import { FunctionError, nameOf } from "../../lambda/contract/errors";
import { version } from "../../package.json";
import { Declined, Failure, UsageError } from "../errors/failure";
import { DoorDashTokenError } from "../errors/token-error";
import type { Command } from "./command";
import { check } from "./commands/check";
import { dev } from "./commands/dev";
import { inspect } from "./commands/inspect";
import { rollback } from "./commands/rollback";
import { setKey } from "./commands/set-key";
import { status } from "./commands/status";
import { token } from "./commands/token";
import { refuseStrayInput } from "./flags";
import { type Process, terminalOf } from "./terminal/terminal";

const COMMANDS: Command[] = [token, dev, setKey, rollback, status, check, inspect];

/** Runs one command, and gives its exit code; or nothing, if it has left a server running. */
export async function run(args: string[], outer: Process): Promise<number | undefined> {
  const terminal = terminalOf(outer, args);
  const program = new Parser("doordash-jwt")
    .description("Issue DoorDash API tokens, and rotate the access key behind them.")
    .version(version)
    .exitOverride()
    .showHelpAfterError("Add --help for the options and an example.")
    .configureOutput({ writeOut: terminal.stdout, writeErr: terminal.stderr });

  let exitCode: number | undefined = 0;
  for (const command of COMMANDS) {
    const parser = program.command(command.usage).description(command.description);
    if (command.alias) parser.alias(command.alias);
    for (const option of command.options()) parser.addOption(option);
    parser
      .option("--json", "print the result as JSON")
      .allowExcessArguments()
      .addHelpText(
        "after",
        `\nExample:\n  doordash-jwt ${parser.name()} ${command.help.join("\n\n")}`,
      )
      .action(async () => {
        refuseStrayInput(parser);
        const { json, ...flags } = parser.opts();
        const result = await command.run(flags as never, terminal, parser.args);
        terminal.stdout(`${json ? JSON.stringify(result.json) : result.text}\n`);
        for (const line of result.advice ?? []) terminal[json ? "stderr" : "stdout"](`${line}\n`);
        exitCode = result.stillRunning ? undefined : Number(result.failed === true);
      });
  }

  try {
    await program.parseAsync(args, { from: "user" });
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    if (error instanceof Declined) {
      terminal.progress(error.message);
      return 1;
    }
    // The message of an error that is not ours may quote its input, which may be a key.
    const isOurs = [Failure, FunctionError, DoorDashTokenError].some(
      (kind) => error instanceof kind,
    );
    const bug = `Unexpected ${nameOf(error)}. This is a bug in doordash-jwt.`;
    terminal.progress(`error: ${isOurs ? (error as Error).message : bug}`);
    return error instanceof UsageError ? 2 : 1;
  }
}
