// Plays the simulation's stories to an earlier commit's client and to today's, and lists each call
// that has a worse result now, or takes much longer. It needs git history, so CI does not run it.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { build } from "esbuild";

const [commit] = process.argv.slice(2);
if (!commit || spawnSync("git", ["cat-file", "-e", `${commit}:lib/client/fallback.ts`]).status) {
  console.error("Name a commit of this repository whose client has a fallback, such as HEAD:");
  console.error("  node scripts/compare-client.mjs HEAD");
  process.exit(2);
}

const folder = mkdtempSync(join(tmpdir(), "doordash-jwt-"));
try {
  const env = { ...process.env, EARLIER_CLIENT: await buildClient(commit, folder) };
  const vitest = ["node_modules/vitest/vitest.mjs", "run", "--project", "compare"];
  process.exitCode = spawnSync(process.execPath, vitest, { env, stdio: "inherit" }).status ?? 1;
} finally {
  rmSync(folder, { recursive: true });
}

/**
 * Gives the path of the commit's client, as one file.
 *
 * @param {string} commit
 * @param {string} folder
 * @returns {Promise<string>}
 */
async function buildClient(commit, folder) {
  const archive = join(folder, "source.tar");
  execFileSync("git", ["archive", "--output", archive, commit, "lib", "lambda"]);
  execFileSync("tar", ["-xf", archive, "-C", folder]);
  const outfile = join(folder, "client.cjs");
  await build({
    entryPoints: [join(folder, "lib/client/index.ts")],
    outfile,
    bundle: true,
    platform: "node",
    // The simulation's callers use a URL without a signature, so they never load the SDK.
    external: ["@aws-sdk/*"],
    nodePaths: [resolve("node_modules")],
  });
  return outfile;
}
