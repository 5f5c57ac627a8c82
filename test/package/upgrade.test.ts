// The manual's steps from an older release to this one.
import { cpSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { version } from "../../package.json";
import { judge } from "../stand-ins/doordash";
import { OLD } from "../stand-ins/keys";
import { codeUnder } from "../stand-ins/manual";
import { outputOf, scratchFolder } from "../stand-ins/processes";
import { packedClone, runIn } from "./tarball";

const OLD_TARBALL = "vendor/doordash-jwt-0.1.0.tgz";

/** A project whose vendor/ has a small package with the first releases' name, number and command. */
async function projectWithAnOldTarball() {
  const [old, project] = [scratchFolder(), scratchFolder()];
  const manifest = { name: "doordash-jwt", version: "0.1.0", bin: { "doordash-jwt": "cli.js" } };
  writeFileSync(join(old, "package.json"), JSON.stringify(manifest));
  writeFileSync(join(old, "cli.js"), '#!/usr/bin/env node\nconsole.log("the old code");');
  mkdirSync(join(project, "vendor"));
  await outputOf("npm", ["pack", "--pack-destination", join(project, "vendor")], { cwd: old });
  await runIn(project)("npm init --yes");
  return project;
}

test.each([
  ["npm install", "npm ci"],
  ["npx --yes yarn@1 add", "npx --yes yarn@1 install --frozen-lockfile"],
])("with %s, the new code runs, here and on a machine with an empty cache", async (add, again) => {
  const project = await projectWithAnOldTarball();
  const env = {
    CLONE: await packedClone(),
    YARN_CACHE_FOLDER: scratchFolder(),
    YARN_REGISTRY: (await outputOf("npm", ["config", "get", "registry"])).trim(),
  };
  const run = runIn(project);
  await run(`${add} ./${OLD_TARBALL}`, { env });
  expect(await run("npx --no-install doordash-jwt")).toBe("the old code\n");

  const steps = codeUnder("docs/upgrading.md", "A project that installs the package");
  const printed = await outputOf("sh", ["-ec", steps.replace("npm install", add)], {
    cwd: project,
    env,
  });
  expect(printed.trim().split("\n").at(-1)).toBe(version);
  rmSync(join(project, OLD_TARBALL));

  const elsewhere = scratchFolder();
  cpSync(project, elsewhere, { recursive: true, filter: (path) => !path.endsWith("node_modules") });
  const emptyCaches = { YARN_CACHE_FOLDER: scratchFolder(), npm_config_cache: scratchFolder() };
  await runIn(elsewhere)(again, { env: { ...env, ...emptyCaches } });
  for (const folder of [project, elsewhere]) {
    const command = "npx --no-install doordash-jwt token --key -";
    const signed = await runIn(folder)(command, { input: OLD.json });
    expect(judge(signed.trim(), [OLD])).toBe(OLD);
  }
});
