import type { Readable } from "node:stream";
import type { Progress } from "../../rotation/stored-keys";

/** All that a command takes from its process, so that tests can stand in for it. */
export interface Process {
  readonly stdin: Readable & { readonly isTTY?: boolean; setRawMode?(raw: boolean): unknown };
  readonly stdout: (text: string) => void;
  readonly stderr: (text: string) => void;
  readonly env: Record<string, string | undefined>;
  readonly clock: () => number;
}

/** The process, with signing secrets hidden in its output. */
export interface Terminal extends Process {
  /** Lets output show a name that AWS has turned out to know. */
  readonly reveal: (name: string) => void;
}

/** What a command has to say. Only the program prints it. */
export interface Result {
  readonly text: string;
  readonly json: object;
  /** Lines that end the text. With `--json` they go to standard error, so that they are still seen. */
  readonly advice?: readonly string[];
  readonly failed?: boolean;
  /** The command has left a server running, so the process must not exit. */
  readonly stillRunning?: boolean;
}

export function progressOn(terminal: Terminal): Progress {
  return (line) => terminal.stderr(`${line}\n`);
}
