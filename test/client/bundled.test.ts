// The built client, bundled as NodejsFunction does it and run far from any node_modules.
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { judge } from "../stand-ins/doordash";
import { OLD } from "../stand-ins/keys";
import { outputOf, scratchFolder } from "../stand-ins/processes";

const CALLER = `
import { createDoorDashAuth } from "./dist/client/index.mjs";
createDoorDashAuth({ functionName: "${FUNCTION_NAME}" }).getToken().then(console.log, (e) => console.log(e.message));`;

test.each([
  ["cjs", false, "cannot be loaded"],
  ["esm", false, "cannot be loaded"],
  ["cjs", true, "No AWS credentials"],
  ["esm", true, "cannot be loaded"],
])(
  "as %s, with bundleAwsSDK %s, it gets a token",
  async (format, bundleAwsSDK, withoutCredentials) => {
    await (await startAws()).store(OLD.json);
    const outfile = join(scratchFolder(), format === "esm" ? "index.mjs" : "index.js");
    await build({
      stdin: { contents: CALLER, resolveDir: "." },
      bundle: true,
      platform: "node",
      format,
      external: bundleAwsSDK ? [] : ["@aws-sdk/*", "@smithy/*"],
      outfile,
    });
    const run = (env = {}) =>
      outputOf(process.execPath, [outfile], { env: { NODE_PATH: "", ...env } });
    expect(judge((await run()).trim(), [OLD])).toBe(OLD);
    expect(await run({ AWS_ACCESS_KEY_ID: "" })).toContain(withoutCredentials);
  },
);
