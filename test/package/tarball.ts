import { cpSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { outputOf, scratchFolder } from "../stand-ins/processes";

/** As in a shell, double quotes keep a path with a space together. */
export const runIn =
  (cwd: string) =>
  (command: string, options = {}) => {
    const [program, ...args] = command
      .match(/"[^"]*"|\S+/g)
      .map((word) => word.replaceAll('"', ""));
    return outputOf(program, args, { cwd, ...options });
  };

export async function tarball() {
  const folder = scratchFolder();
  await outputOf("npm", ["pack", "--pack-destination", folder]);
  return join(folder, readdirSync(folder)[0]);
}

/** What the manual's commands need of a clone after `npm pack`. */
export async function packedClone() {
  const folder = dirname(await tarball());
  cpSync("package.json", join(folder, "package.json"));
  return folder;
}
