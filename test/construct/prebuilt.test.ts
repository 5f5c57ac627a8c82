// The code that a synth hands to Lambda, however the package is installed and the app is built.
import {
  chmodSync,
  cpSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { buildSync } from "esbuild";
import { expect, test } from "vitest";
import { version } from "../../package.json";
import { execute, scratchFolder } from "../stand-ins/processes";

const APP = `
const { App, Duration, Stack } = require("aws-cdk-lib");
const { DoorDashTokenService } = require("doordash-jwt");
const app = new App();
new DoorDashTokenService(new Stack(app), "DoorDash", { checkInterval: Duration.minutes(5) });
app.synth();`;
const INSTALLED = "node_modules/doordash-jwt";
const BUNDLES = ["dist/check/index.js", "dist/lambda/index.mjs"];
const ourCode = () => new Set(BUNDLES.map((file) => readFileSync(file, "utf8")));

function write(file: string, text: string) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

/** A project that has installed the package. */
function newProject() {
  const project = scratchFolder();
  for (const name of ["package.json", "dist/construct", "dist/lambda", "dist/check"]) {
    cpSync(name, join(project, INSTALLED, name), { recursive: true });
  }
  for (const name of ["aws-cdk-lib", "constructs"]) {
    symlinkSync(resolve("node_modules", name), join(project, "node_modules", name));
  }
  write(join(project, "app.js"), APP);
  return project;
}

function bundleTheApp(project: string, outfile: string, options = {}) {
  buildSync({
    absWorkingDir: project,
    entryPoints: ["app.js"],
    outfile,
    bundle: true,
    platform: "node",
    external: ["aws-cdk-lib", "constructs"],
    ...options,
  });
}

/** Gives the synth's result, and the files of its assets. */
async function synth(project: string, app: string, CDK_OUTDIR = scratchFolder()) {
  const command = ["-c", 'umask 027 && exec "$@"', "sh", process.execPath, app];
  const result = await execute("sh", command, { cwd: project, env: { CDK_OUTDIR } });
  const files = readdirSync(CDK_OUTDIR, { recursive: true })
    .filter((name) => /^asset\.\w+\//.test(name))
    .map((name) => join(CDK_OUTDIR, name));
  return { ...result, files, deployed: new Set(files.map((file) => readFileSync(file, "utf8"))) };
}

test("an app that is bundled beside the project's own dist/lambda deploys our code", async () => {
  const project = newProject();
  write(join(project, "package.json"), JSON.stringify({ name: "doordash-jwt", version }));
  for (const file of BUNDLES) write(join(project, file), "// The project's own code.");
  bundleTheApp(project, "dist/infra/app.js");
  const { stderr, deployed } = await synth(project, "dist/infra/app.js");
  expect(deployed, stderr).toEqual(ourCode());
});

test("an app that is bundled as an ES module, with no __dirname, deploys our code", async () => {
  const project = newProject();
  const js = 'const require = process.getBuiltinModule("module").createRequire(import.meta.url);';
  bundleTheApp(project, "build/app.mjs", { format: "esm", banner: { js } });
  const { stderr, deployed } = await synth(project, "build/app.mjs");
  expect(deployed, stderr).toEqual(ourCode());
});

test("a bundled app that finds only another version's code fails, and says what to do", async () => {
  const project = newProject();
  bundleTheApp(project, "dist/infra/app.js");
  for (const file of BUNDLES) {
    write(join(project, INSTALLED, file), readFileSync(file, "utf8").replace(version, "0.0.1"));
  }
  expect(await synth(project, "dist/infra/app.js")).toMatchObject({
    code: 1,
    files: [],
    stderr: expect.stringContaining("leave doordash-jwt out of the bundle"),
  });
});

test("under umask 027, everyone may read the code, and the installed package is left as it is", async () => {
  const project = newProject();
  const installed = BUNDLES.map((file) => join(project, INSTALLED, file));
  for (const file of installed) chmodSync(file, 0o440);
  const { files } = await synth(project, "app.js");
  const modeOf = (file: string) => statSync(file).mode & 0o777;
  expect(files.map(modeOf)).toEqual([0o644, 0o644]);
  expect(installed.map(modeOf)).toEqual([0o440, 0o440]);
});

test("a synth never writes into the copy that another synth may be reading", async () => {
  const [project, outdir] = [newProject(), scratchFolder()];
  const copy = join(outdir, `doordash-jwt-${version.replaceAll(".", "-")}-lambda/index.mjs`);
  write(copy, "// Another build's code.");
  const openElsewhere = join(project, "open");
  linkSync(copy, openElsewhere);

  const { files, deployed } = await synth(project, "app.js", outdir);
  expect(readFileSync(openElsewhere, "utf8")).toBe("// Another build's code.");
  expect([files.length, deployed]).toEqual([2, ourCode()]);
  expect(readFileSync(copy, "utf8")).toBe(readFileSync("dist/lambda/index.mjs", "utf8"));
  expect(readdirSync(outdir, { recursive: true }).join()).not.toContain(".tmp");
});
