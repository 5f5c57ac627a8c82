import type { Option } from "commander";
import type { Terminal } from "./terminal/terminal";

export interface Command<Flags = never> {
  /** Its name, and any arguments. */
  readonly usage: string;
  readonly alias?: string;
  readonly description: string;
  /** An example's flags, and any paragraphs that follow it in the help. */
  readonly help: readonly string[];
  options(): Option[];
  run(flags: Flags, terminal: Terminal, args: string[]): Promise<Result>;
}

/** What a command has to say. Only `run` prints it. */
export interface Result {
  readonly text: string;
  readonly json: object;
  /** Lines that end the text. With `--json` they go to standard error, so that they are still seen. */
  readonly advice?: readonly string[];
  readonly failed?: boolean;
  /** The command has left a server running, so the process must not exit. */
  readonly stillRunning?: boolean;
}
