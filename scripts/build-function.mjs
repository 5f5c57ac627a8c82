import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { build } from "esbuild";

const { name, version } = JSON.parse(
  readFileSync(new URL("../package.json", import.meta.url), "utf8"),
);
/** The construct deploys a file only if this is its first line. */
export const FIRST_LINE = `// ${name} ${version}`;

/**
 * What the function leaves out of the AWS SDK. The first two cost more than their size: they are
 * reached by import(), which keeps esbuild from dropping unused code anywhere near them. The build
 * fails if the SDK stops importing one or wants more of it, and the tests run the finished bundle.
 *
 * @type {Record<string, string>}
 */
const LEFT_OUT = {
  // lambda/index.ts gives the client its credentials.
  "@aws-sdk/credential-provider-node":
    'export function defaultProvider() { throw new Error("The credential chain is not bundled."); }',
  // Secrets Manager has no operation that streams.
  "@smithy/core/event-streams": 'throw new Error("Event streams are not bundled.");',
  // The SDK would load this only to look for ~/.aws/config, which Lambda does not have.
  "node:fs/promises":
    'export async function readFile() { throw new Error("Files are not read."); }',
};

/** @type {import("esbuild").BuildOptions} */
export const FUNCTION_BUILD = {
  bundle: true,
  minify: true,
  platform: "node",
  target: "node24",
  format: "cjs",
  supported: { "dynamic-import": false },
  // Unused code can be dropped only from the SDK's ES modules.
  mainFields: ["module", "main"],
  logLevel: "warning",
};

/**
 * An ES module's import of a built-in runs all of its lazy getters, and so loads much that is never
 * used: all of `fetch`, for node:http.
 *
 * @type {import("esbuild").Plugin}
 */
const builtInsWithoutImport = {
  name: "built-ins-without-import",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^[a-z]/ }, ({ path }) =>
      isBuiltin(path) ? { path, namespace: "built-in", sideEffects: false } : undefined,
    );
    onLoad({ filter: /./, namespace: "built-in" }, ({ path }) => ({
      contents: `module.exports = process.getBuiltinModule("${path}");`,
    }));
  },
};

/**
 * @param {string} entry
 * @param {string} outfile
 * @returns {Promise<void>}
 */
export async function buildFunction(entry, outfile) {
  const unseen = new Set(Object.keys(LEFT_OUT));
  /** @type {import("esbuild").Plugin} */
  const leaveOut = {
    name: "leave-out",
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^(@aws-sdk\/|@smithy\/|node:)/ }, ({ path }) =>
        path in LEFT_OUT ? { path, namespace: "left-out" } : undefined,
      );
      onLoad({ filter: /./, namespace: "left-out" }, ({ path }) => {
        unseen.delete(path);
        return { contents: LEFT_OUT[path] };
      });
    },
  };
  await build({
    ...FUNCTION_BUILD,
    // Only an ES module can await during init.
    format: "esm",
    entryPoints: [entry],
    outfile,
    banner: { js: FIRST_LINE },
    plugins: [leaveOut, builtInsWithoutImport],
  });
  if (unseen.size > 0) {
    throw new Error(`The SDK no longer imports ${[...unseen].join(", ")}. Update LEFT_OUT.`);
  }
}
