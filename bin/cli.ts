#!/usr/bin/env node
import { run } from "../lib/cli/run";

// If the output's reader has gone, as in `| head`, the write error must not stop a rotation
// halfway.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

run(process.argv.slice(2), {
  stdin: process.stdin,
  stdout: (text) => process.stdout.write(text),
  stderr: (text) => process.stderr.write(text),
  env: process.env,
  clock: () => Date.now(),
}).then((exitCode) => {
  if (exitCode === undefined) return;
  // A call that missed its deadline may still hold a socket, so do not wait for the loop to empty.
  process.stdout.write("", () => process.stderr.write("", () => process.exit(exitCode)));
});
