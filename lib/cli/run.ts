import { CommanderError } from "commander";
import { FunctionError, nameOf } from "../../lambda/contract/errors";
import { DoorDashTokenError } from "../aws/errors";
import { Failure } from "../failure/failure";
import { createProgram } from "./program";
import { hideSecrets } from "./terminal/hide-secrets";
import type { Process } from "./terminal/terminal";
import { UsageError } from "./usage-error";

/** Runs one command, and gives its exit code; or nothing, if it has left a server running. */
export async function run(args: string[], outer: Process): Promise<number | undefined> {
  const terminal = hideSecrets(args, outer);
  let exitCode: number | undefined = 0;
  const program = createProgram(terminal, (result, asJson) => {
    terminal.stdout(`${asJson ? JSON.stringify(result.json) : result.text}\n`);
    for (const line of result.advice ?? []) terminal[asJson ? "stderr" : "stdout"](`${line}\n`);
    exitCode = result.stillRunning ? undefined : Number(result.failed === true);
  });
  try {
    await program.parseAsync(args, { from: "user" });
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    // The message of an error that is not ours may quote its input, which may be a key.
    const ours = [Failure, UsageError, FunctionError, DoorDashTokenError].some(
      (kind) => error instanceof kind,
    );
    const message = ours
      ? (error as Error).message
      : `Unexpected ${nameOf(error)}. This is a bug in doordash-jwt.`;
    terminal.stderr(`error: ${message}\n`);
    return error instanceof UsageError ? 2 : 1;
  }
}
