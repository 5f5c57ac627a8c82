import type { Readable } from "node:stream";
import { SECRET_LENGTH } from "../../../lambda/contract/access-key";

export type Environment = Record<string, string | undefined>;

/** All that a command takes from its process, so that tests can stand in for it. */
export interface Process {
  readonly stdin: Readable & { readonly isTTY?: boolean; setRawMode?(raw: boolean): unknown };
  readonly stdout: (text: string) => void;
  readonly stderr: (text: string) => void;
  readonly env: Environment;
  readonly clock: () => number;
}

/** The process, with signing secrets hidden in its output, and no control character but the line break. */
export interface Terminal extends Process {
  /** Writes a line to standard error. */
  readonly progress: (line: string) => void;
  /** Stops hiding an argument, once AWS or its config has shown that it is a real name and no secret. */
  readonly reveal: (name: string) => void;
  /** Whether any part of the text would be hidden. */
  readonly hides: (text: string) => boolean;
  /** Standard error as it is, for the codes that move the cursor while a line is typed. */
  readonly echo: (text: string) => void;
}

/** A run of base64url that is longer than an id, and standard base64 with its padding. */
const MAY_BE_A_SECRET = [/[\w+-]{40,}/g, /[A-Za-z\d+/]{43,}=*/g];
/** Only these characters can end 32 bytes of base64. */
const THIRTY_TWO_BYTES = /^.{42}[AEIMQUYcgkosw048]$/;
const WORDS = "(?:[A-Z][a-z]{2,})*";
/** A part of a path is in one case, or has words and one abbreviation. Random text seldom is either. */
const PART_OF_A_PATH = new RegExp(
  String.raw`^(?:[a-z\d]*|[A-Z\d]*|[a-z]*${WORDS}(?:[A-Z]{0,4}|[A-Z][a-z])${WORDS}\d*)$`,
);
/** A path may have this many characters in other parts, such as a temporary folder's name. */
const MAX_ODD_CHARACTERS = 11;
/**
 * A URL's path is full of long runs. One counts only if it has no slash or is padded, and if it has
 * a signing secret's length or letters of both cases.
 */
const MAY_BE_A_SECRET_IN_A_URL = /[A-Za-z\d+/]{43}=|[\w+-]{40,}/g;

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
  const safe = (text: string): string => hide(text).split("\n").map(withoutControls).join("\n");
  return {
    ...outer,
    stdout: (text) => outer.stdout(safe(text)),
    stderr: (text) => outer.stderr(safe(text)),
    progress: (line) => outer.stderr(safe(`${line}\n`)),
    echo: outer.stderr,
    hides: (text) => hide(text) !== text,
    reveal: (name) => {
      suspects = suspects.filter((suspect) => !name.includes(suspect));
    },
  };
}

/** A name could otherwise clear the screen, or fake a line of output. */
export function withoutControls(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, "?");
}

function suspectsIn(arg: string): string[] {
  const value = arg.replace(/^--[\w-]+=/, "");
  if (value.startsWith("arn:")) return [];
  if (!/^https?:\/\//.test(value)) {
    const runs = MAY_BE_A_SECRET.flatMap((pattern) => arg.match(pattern) ?? []);
    return runs.filter((run) => hasASecretsShape(run, value) || !readsAsWords(run));
  }
  return (value.match(MAY_BE_A_SECRET_IN_A_URL) ?? []).filter(
    (run) => run.length === SECRET_LENGTH || (/[a-z]/.test(run) && /[A-Z]/.test(run)),
  );
}

/**
 * A run with `+` or `=`, or one that could be exactly a secret's 32 bytes, is hidden even if it reads
 * as words. A run with slashes could be those only if it is the whole argument.
 */
function hasASecretsShape(run: string, value: string): boolean {
  const standsAlone = run === value || !run.includes("/");
  return /[+=]/.test(run) || (standsAlone && THIRTY_TWO_BYTES.test(run) && /[A-Z]/.test(run));
}

function readsAsWords(run: string): boolean {
  const oddParts = run
    .split(/[/_-]/)
    .filter((part) => part.length >= 40 || !PART_OF_A_PATH.test(part));
  return oddParts.join("").length <= MAX_ODD_CHARACTERS;
}
