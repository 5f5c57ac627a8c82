import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export const BUILT_CLI = resolve("dist/cli/index.mjs");

/** Its name has a space, as TMPDIR may have, so that a test that cannot take one fails everywhere. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "doordash jwt-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function scratchFile(content: string | Buffer) {
  const file = join(scratchFolder(), "file");
  writeFileSync(file, content);
  return file;
}

/** Does not block, so that this process's stand-ins can answer. */
export function execute(command: string, args: string[], { input = "", env = {}, cwd = "." } = {}) {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env } });
  child.stdin.on("error", () => {}).end(input);
  const ended = Promise.all([once(child, "close"), text(child.stdout), text(child.stderr)]);
  return Object.assign(
    ended.then(([[code], stdout, stderr]) => ({ code, stdout, stderr })),
    { child },
  );
}

/** The command's output. Fails the test if the command does. */
export async function outputOf(...args: Parameters<typeof execute>) {
  const { code, stdout, stderr } = await execute(...args);
  if (code !== 0) {
    throw new Error(`${args[0]} ${args[1].join(" ")} exited ${code}:\n${stdout}\n${stderr}`);
  }
  return stdout;
}

/** `doordash-jwt dev` until the test ends. Gives what it printed. */
export async function startDev(...args: string[]) {
  const child = spawn(process.execPath, [BUILT_CLI, "dev", "--port", "0", "--json", ...args], {
    stdio: ["ignore", "pipe", "pipe"],
  });
  onTestFinished(() => {
    child.kill();
  });
  const warning = once(child.stderr, "data").then(String);
  const [line] = await once(createInterface(child.stdout), "line");
  return { ...JSON.parse(line), warning };
}

/** Makes a new folder with this cdk.json the working one, until the test ends. */
export function inFolderWith(cdkJson: string) {
  const before = process.cwd();
  process.chdir(scratchFolder());
  onTestFinished(() => process.chdir(before));
  writeFileSync("cdk.json", cdkJson);
}
