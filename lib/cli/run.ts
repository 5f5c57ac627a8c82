import { CommanderError, Command as Parser } from "commander";
import { FunctionError, nameOf } from "../../lambda/contract/errors";
import { version } from "../../package.json";
import { Declined, Failure, UsageError } from "../errors/failure";
import { DoorDashTokenError } from "../errors/token-error";
import type { Command, Result } from "./command";
import { check } from "./commands/check";
import { dev } from "./commands/dev";
import { inspect } from "./commands/inspect";
import { rollback } from "./commands/rollback";
import { setKey } from "./commands/set-key";
import { status } from "./commands/status";
import { token } from "./commands/token";
import { refuseStrayInput } from "./flags";
import { type Process, type Terminal, terminalOf } from "./terminal/terminal";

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
        print(result, json === true, terminal);
        exitCode = result.stillRunning ? undefined : Number(result.failed === true);
      });
  }

  try {
    await program.parseAsync(args, { from: "user" });
    return exitCode;
  } catch (error) {
    return reportFailure(error, terminal);
  }
}

function print({ text, json, advice = [] }: Result, asJson: boolean, terminal: Terminal): void {
  terminal.stdout(`${asJson ? JSON.stringify(json) : text}\n`);
  const write = asJson ? terminal.stderr : terminal.stdout;
  for (const line of advice) write(`${line}\n`);
}

/** Gives the exit code. */
function reportFailure(error: unknown, { progress }: Terminal): number {
  // Commander has printed its own message, or the help.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  progress(error instanceof Declined ? error.message : `error: ${safeMessageOf(error)}`);
  return error instanceof UsageError ? 2 : 1;
}

/** The message of an error that is not ours may quote its input, which may be a key. */
function safeMessageOf(error: unknown): string {
  const isOurs =
    error instanceof Failure ||
    error instanceof FunctionError ||
    error instanceof DoorDashTokenError;
  return isOurs ? error.message : `Unexpected ${nameOf(error)}. This is a bug in doordash-jwt.`;
}
