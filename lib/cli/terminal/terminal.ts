import type { Readable } from "node:stream";

export type Environment = Record<string, string | undefined>;

/** All that a command takes from its process, so that tests can stand in for it. */
export interface Process {
  readonly stdin: Readable & { readonly isTTY?: boolean; setRawMode?(raw: boolean): unknown };
  readonly stdout: (text: string) => void;
  readonly stderr: (text: string) => void;
  readonly env: Environment;
  readonly clock: () => number;
}

/** The process, with signing secrets hidden in its output. */
export interface Terminal extends Process {
  /** Writes a line to standard error. */
  readonly progress: (line: string) => void;
  /** Stops hiding an argument, once AWS or its config has shown that it is a real name and no secret. */
  readonly reveal: (name: string) => void;
}

/** Standard base64 with its padding, or a run of base64url that is longer than an id. */
const MAY_BE_A_SECRET = /[A-Za-z\d+/]{43,}=*|[\w+-]{40,}/g;
/**
 * A URL's path is full of long runs. One counts only if it has no slash or is padded, and if it has
 * a signing secret's length or letters of both cases.
 */
const MAY_BE_A_SECRET_IN_A_URL = /[A-Za-z\d+/]{43}=|[\w+-]{40,}/g;
const SECRET_LENGTH = 43;

/**
 * People paste a signing secret where a name belongs, and messages repeat names. So whatever in the
 * arguments could be one is hidden in all output, until AWS shows it to be a name.
 */
export function terminalOf(outer: Process, args: readonly string[]): Terminal {
  let suspects = args.flatMap(suspectsIn);
  // The match ignores case, because a secret that is given as a URL's host is printed in lower
  // case.
  const hide = (text: string): string =>
    suspects.reduce(
      (rest, suspect) => rest.replace(new RegExp(suspect.replaceAll("+", "\\+"), "gi"), "[hidden]"),
      text,
    );
  return {
    ...outer,
    stdout: (text) => outer.stdout(hide(text)),
    stderr: (text) => outer.stderr(hide(text)),
    progress: (line) => outer.stderr(hide(`${line}\n`)),
    reveal: (name) => {
      suspects = suspects.filter((suspect) => !name.includes(suspect));
    },
  };
}

function suspectsIn(arg: string): string[] {
  const value = arg.replace(/^--[\w-]+=/, "");
  if (value.startsWith("arn:")) return [];
  if (!/^https?:\/\//.test(value)) return arg.match(MAY_BE_A_SECRET) ?? [];
  return (value.match(MAY_BE_A_SECRET_IN_A_URL) ?? []).filter(
    (run) => run.length === SECRET_LENGTH || (/[a-z]/.test(run) && /[A-Z]/.test(run)),
  );
}
