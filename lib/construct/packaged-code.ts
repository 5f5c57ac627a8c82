import { randomUUID } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { Stage } from "aws-cdk-lib";
import { Code } from "aws-cdk-lib/aws-lambda";
import type { Construct } from "constructs";
import { name, version } from "../../package.json";

const FILES = { lambda: "dist/lambda/index.mjs", check: "dist/check/index.js" };
export type Bundle = keyof typeof FILES;

/**
 * Lambda needs code that everyone may read, and the installed file has whatever mode the umask
 * left. The installed package may be read-only, so the asset is made from a copy.
 */
export function packagedCode(scope: Construct, bundle: Bundle): Code {
  // The CDK would take what follows a dot for the asset's extension.
  const folderName = `${name}-${version}-${bundle}`.replaceAll(".", "-");
  const folder = join((Stage.of(scope) as Stage).assetOutdir, folderName);
  const copy = join(folder, basename(FILES[bundle]));
  const code = readBundle(scope, bundle);
  // Windows refuses to replace a file that is open, so a copy that is right stays.
  if (textOf(copy) !== code) replaceWhole(copy, code);
  return Code.fromAsset(folder);
}

/** Another synth may be reading the folder, so the file is written outside it and then moved in. */
function replaceWhole(file: string, text: string): void {
  const folder = dirname(file);
  const draft = `${folder}.${randomUUID()}.tmp`;
  mkdirSync(folder, { recursive: true });
  writeFileSync(draft, text);
  chmodSync(draft, 0o644);
  renameSync(draft, file);
}

function textOf(file: string): string {
  return existsSync(file) ? readFileSync(file, "utf8") : "";
}

/** The code is given the secret, so a file counts only if it has the first line of our build. */
function readBundle(scope: Construct, bundle: Bundle): string {
  for (const folder of possiblePackageFolders()) {
    const code = textOf(join(folder, FILES[bundle]));
    if (code.startsWith(`// ${name} ${version}\n`)) return code;
  }
  throw new Error(
    `${scope.node.path}: ${FILES[bundle]} of ${name} ${version} was not found. If this CDK app is ` +
      `bundled, leave ${name} out of the bundle, as with esbuild's --external:${name}. ` +
      "If not, install the package again.",
  );
}

/** In a bundled app, `__dirname` is the bundle's folder. An ES module has no `__dirname` at all. */
function* possiblePackageFolders(): Generator<string> {
  if (typeof __dirname === "string") {
    // The same path leads to the package from lib/construct and from dist/construct.
    yield join(__dirname, "../..");
    yield* installedFor(__dirname);
  }
  yield* installedFor(process.cwd());
}

function installedFor(folder: string): string[] {
  // A bundler would rewrite a plain require.resolve, or an imported createRequire.
  const { resolve } = process.getBuiltinModule("module").createRequire(join(folder, "index.js"));
  try {
    return [dirname(resolve(`${name}/package.json`))];
  } catch {
    return [];
  }
}
