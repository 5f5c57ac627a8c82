// Builds all that the package ships into dist/.
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";
import { buildFunction, FIRST_LINE } from "./build-function.mjs";

/** @type {import("esbuild").BuildOptions} */
const common = {
  bundle: true,
  packages: "external",
  platform: "node",
  target: "node20",
  logLevel: "warning",
};
// Jest cannot run import(), and a `cdk init` app tests with Jest.
/** @type {import("esbuild").BuildOptions} */
const commonJs = { ...common, format: "cjs", supported: { "dynamic-import": false } };
const SIGNER_LICENCE =
  "/*! Includes parts of @smithy/signature-v4 and @smithy/core, (c) Amazon.com, Apache-2.0. */";
// The signer is built in, as Lambda's runtime offers no @smithy package and bundlers leave them out.
/** @type {import("esbuild").BuildOptions} */
const withSigner = {
  packages: "bundle",
  external: [
    ...Object.keys(JSON.parse(readFileSync("package.json", "utf8")).dependencies),
    // Never used, but reached by an import() that would keep all unused code near it.
    "@smithy/core/event-streams",
  ],
  mainFields: ["module", "main"],
  banner: { js: SIGNER_LICENCE },
};
// Splitting keeps the CLI from loading the AWS SDK for a command that needs none.
/** @type {import("esbuild").BuildOptions} */
const esm = { ...common, format: "esm", splitting: true, outExtension: { ".js": ".mjs" } };

rmSync("dist", { recursive: true, force: true });
await Promise.all([
  buildFunction("lambda/index.ts", "dist/lambda/index.mjs"),
  build({
    ...commonJs,
    ...withSigner,
    entryPoints: { index: "lib/scheduled-check/index.ts" },
    outdir: "dist/check",
    banner: { js: `${FIRST_LINE}\n${SIGNER_LICENCE}` },
  }),
  build({ ...commonJs, entryPoints: { index: "bin/app.ts" }, outdir: "dist/app" }),
  build({ ...commonJs, entryPoints: ["lib/construct/index.ts"], outdir: "dist/construct" }),
  build({
    ...commonJs,
    ...withSigner,
    entryPoints: ["lib/client/index.ts"],
    outdir: "dist/client",
  }),
  build({ ...esm, ...withSigner, entryPoints: ["lib/client/index.ts"], outdir: "dist/client" }),
  build({ ...esm, ...withSigner, entryPoints: { index: "bin/cli.ts" }, outdir: "dist/cli" }),
]);

execFileSync(
  process.execPath,
  ["node_modules/typescript/bin/tsc", "-p", "scripts/tsconfig.types.json"],
  {
    stdio: "inherit",
  },
);
writeFileSync("dist/client/index.d.mts", 'export * from "../types/lib/client/index.js";\n');
