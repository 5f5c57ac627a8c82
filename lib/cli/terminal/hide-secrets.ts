import type { Process, Terminal } from "./terminal";

/** Standard base64 with its padding, or a run of base64url that is longer than an id. */
const MAY_BE_A_SECRET = /[A-Za-z\d+/]{43,}=*|[\w+-]{40,}/g;

/**
 * People paste a signing secret where a name belongs, and messages repeat names. So whatever in the
 * arguments could be one is hidden in all output, until AWS shows it to be a name.
 */
export function hideSecrets(args: readonly string[], outer: Process): Terminal {
  let suspects = args
    .filter((arg) => !/^(?:--[\w-]+=)?arn:/.test(arg))
    .flatMap((arg) => arg.match(MAY_BE_A_SECRET) ?? []);
  // A URL's host comes back in lower case.
  const hide = (text: string): string =>
    suspects.reduce(
      (rest, suspect) => rest.replace(new RegExp(suspect.replaceAll("+", "\\+"), "gi"), "[hidden]"),
      text,
    );
  return {
    ...outer,
    stdout: (text) => outer.stdout(hide(text)),
    stderr: (text) => outer.stderr(hide(text)),
    reveal: (name) => {
      suspects = suspects.filter((suspect) => !name.includes(suspect));
    },
  };
}
