import { Readable } from "node:stream";
import { expect } from "vitest";
import { run } from "../../lib/cli/run";
import { SECRET_MARK } from "./keys";

/** Runs the CLI in this process. Every run checks that no output holds a signing secret or a stack. */
export async function cli(args: string | string[], input: string | Buffer | Readable = "") {
  const output = { stdout: "", stderr: "" };
  const code = await run(typeof args === "string" ? args.split(" ") : args, {
    stdin: input instanceof Readable ? input : Readable.from([input]),
    stdout: (text) => {
      output.stdout += text;
    },
    stderr: (text) => {
      output.stderr += text;
    },
    env: process.env,
    clock: () => Date.now(),
  });
  expect(output.stdout + output.stderr).not.toContain(SECRET_MARK);
  expect(output.stderr).not.toMatch(/^\s+at |Unexpected/m);
  return { code, ...output };
}

/** The arguments of the command of this name that the output offers. */
export const offered = (output: string, name: string) =>
  output.match(new RegExp(`npx --no-install doordash-jwt (${name} .*)`))?.[1];
