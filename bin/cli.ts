#!/usr/bin/env node
import { run } from "../lib/cli/run";

// If the output's reader has gone, as in `| head`, the write error must not stop a rotation
// halfway.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

let isOutputLost = false;

/** A reader that has gone wanted no more output, so that is no failure. A full disk is one. */
function afterWrite(error?: NodeJS.ErrnoException | null): void {
  if (!error || isOutputLost || error.code === "EPIPE" || error.code === "ERR_STREAM_DESTROYED")
    return;
  isOutputLost = true;
  process.stderr.write(
    `error: The command ran, but its output could not be written (${error.code}). Check where the output goes.\n`,
  );
}

run(process.argv.slice(2), {
  stdin: process.stdin,
  stdout: (text) => process.stdout.write(text, afterWrite),
  stderr: (text) => process.stderr.write(text),
  env: process.env,
  clock: () => Date.now(),
}).then((exitCode) => {
  if (exitCode === undefined) return;
  // A call that missed its deadline may still hold a socket, so do not wait for the loop to empty.
  process.stdout.write("", () =>
    process.stderr.write("", () => process.exit(exitCode || Number(isOutputLost))),
  );
});
