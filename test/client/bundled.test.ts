// The built client, bundled as NodejsFunction does it and run far from any node_modules.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { judge } from "../stand-ins/doordash";
import { OLD } from "../stand-ins/keys";
import { outputOf, scratchFolder } from "../stand-ins/processes";
import { startProxy } from "../stand-ins/proxy";
import { startSts } from "../stand-ins/sts";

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

test("a bundle whose chunk for the SDK is missing says so, although its import() throws at once", async () => {
  const outfile = join(scratchFolder(), "index.js");
  const { outputFiles } = await build({
    stdin: { contents: CALLER, resolveDir: "." },
    bundle: true,
    platform: "node",
    external: ["@aws-sdk/*", "@smithy/*"],
    write: false,
  });
  // This is what webpack makes of import() for Node.
  const loadChunk = 'Promise.resolve(require("./1.js"))';
  writeFileSync(
    outfile,
    outputFiles[0].text.replace('import("@aws-sdk/client-lambda")', loadChunk),
  );
  expect(await outputOf(process.execPath, [outfile], { env: { AWS_ACCESS_KEY_ID: "" } })).toMatch(
    /SDK .* cannot be loaded \(MODULE_NOT_FOUND\)/,
  );
});

// Older releases of Node have no such setting.
test.runIf(Number.parseInt(process.versions.node, 10) >= 24).each([
  ["1", 1],
  ["", 0],
])(
  "with NODE_USE_ENV_PROXY=%s, %i invokes go through the proxy",
  async (NODE_USE_ENV_PROXY, count) => {
    await (await startAws()).store(OLD.json);
    const proxy = await startProxy();
    const env = { NODE_USE_ENV_PROXY, HTTP_PROXY: proxy.url };
    const token = await outputOf(process.execPath, ["--input-type=module"], { input: CALLER, env });
    expect(judge(token.trim(), [OLD])).toBe(OLD);
    expect(proxy.seen).toHaveLength(count);
  },
);

test.runIf(Number.parseInt(process.versions.node, 10) >= 24)(
  "with NODE_USE_ENV_PROXY=1, the call to STS goes through the proxy too",
  async () => {
    await (await startAws()).store(OLD.json);
    await startSts((answer) => answer());
    const proxy = await startProxy();
    const env = { NODE_USE_ENV_PROXY: "1", HTTP_PROXY: proxy.url };
    await outputOf(process.execPath, ["--input-type=module"], { input: CALLER, env });
    expect(proxy.seen).toContain(new URL(process.env.AWS_ENDPOINT_URL_STS).host);
  },
);

test("on a Node that is too old, a call says so", async () => {
  await startAws();
  const input = `delete process.getBuiltinModule;${CALLER}`;
  expect(await outputOf(process.execPath, ["--input-type=module"], { input })).toMatch(
    /Node .* is too old.*22/,
  );
});
