// The package as users get it: installed outside the checkout, into an app made by `cdk init`.
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { OLDEST_CDK } from "../../lib/construct/cdk-version";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { startContainer } from "../stand-ins/container";
import { judge, startDoorDash } from "../stand-ins/doordash";
import { OLD } from "../stand-ins/keys";
import { codeUnder, linksIn } from "../stand-ins/manual";
import { outputOf, scratchFile, scratchFolder } from "../stand-ins/processes";
import { packedClone, runIn, tarball } from "./tarball";

/** A repository of the working tree as it is, committed or not. */
async function gitUrl() {
  const folder = scratchFolder();
  const files = await outputOf("git", ["ls-files", "--cached", "--others", "--exclude-standard"]);
  for (const file of files.trim().split("\n")) cpSync(file, join(folder, file));
  const run = runIn(folder);
  await run("git init");
  await run("git add .");
  await run(
    "git -c user.name=test -c user.email=test@example.com -c commit.gpgsign=false commit -m test",
  );
  return `git+file://${folder}`;
}

const JEST_TEST = `
import { App, Duration, Stack } from "aws-cdk-lib";
import { Template } from "aws-cdk-lib/assertions";
import { AccountPrincipal } from "aws-cdk-lib/aws-iam";
import { DoorDashTokenService } from "doordash-jwt";
import { createDoorDashAuth } from "doordash-jwt/client";

test("two constructs fit in one stack", () => {
  const stack = new Stack(new App());
  new DoorDashTokenService(stack, "Drive").grantInvokeUrl(new AccountPrincipal("210987654321"));
  new DoorDashTokenService(stack, "Marketplace", { dashboard: true, checkInterval: Duration.minutes(5) });
  const template = Template.fromStack(stack);
  template.resourceCountIs("AWS::Lambda::Url", 2);
  template.hasResourceProperties("AWS::Lambda::Permission", { InvokedViaFunctionUrl: true });
});

test("the client works under Jest", async () => {
  expect(await createDoorDashAuth({ functionName: "${FUNCTION_NAME}" }).getToken()).toMatch(/^eyJ/);
});
`;

const toLoopback = (origin: string) => `
const realFetch = fetch;
globalThis.fetch = async (request, init) =>
  realFetch("${origin}" + new URL(request.url).pathname, { ...init, body: await request.text() });
`;

test("publint and attw are clean", async () => {
  const file = await tarball();
  expect(await outputOf("node_modules/.bin/publint", ["run", "--strict", file])).toContain(
    "All good",
  );
  expect(await outputOf("node_modules/.bin/attw", [file])).toContain("No problems found");
});

test.each(["npm install --ignore-scripts", "npx --yes pnpm@10 add"])(
  "after %s, a caller has the CLI, the manual and no CDK, and gets a token by import and by require",
  async (install) => {
    const folder = scratchFolder();
    const run = runIn(folder);
    await run("npm init --yes");
    await run(`${install} "${await tarball()}"`);
    expect(readdirSync(join(folder, "node_modules"))).not.toContain("aws-cdk-lib");
    const links = linksIn(join(folder, "node_modules/doordash-jwt"));
    expect(links).toEqual(linksIn(".").map((link) => ({ ...link, resolves: true })));
    const signed = await run("npx --no-install doordash-jwt token --key -", { input: OLD.json });
    expect(judge(signed.trim(), [OLD])).toBe(OLD);

    await (await startAws()).store(OLD.json);
    const use = `createDoorDashAuth({ functionName: "${FUNCTION_NAME}" }).getToken().then(console.log);`;
    writeFileSync(
      join(folder, "a.mjs"),
      `import { createDoorDashAuth } from "doordash-jwt/client"; ${use}`,
    );
    writeFileSync(
      join(folder, "a.cjs"),
      `const { createDoorDashAuth } = require("doordash-jwt/client"); ${use}`,
    );
    // With a profile, the client has to find the SDK.
    const env = {
      AWS_PROFILE: "work",
      AWS_CONFIG_FILE: scratchFile("[profile work]\naws_access_key_id=a\naws_secret_access_key=b"),
    };
    for (const file of ["a.mjs", "a.cjs"]) {
      expect(judge((await run(`node ${file}`, { env })).trim(), [OLD])).toBe(OLD);
    }
  },
);

test("the README's install can be repeated with npm ci on a machine that has only the project", async () => {
  const [first, second] = [scratchFolder(), scratchFolder()];
  const CLONE = await packedClone();
  await runIn(first)("npm init --yes");
  const recipe = codeUnder("README.md", "Use it in your own project");
  await outputOf("sh", ["-ec", recipe], { cwd: first, env: { CLONE } });
  cpSync(first, second, { recursive: true, filter: (path) => !path.endsWith("node_modules") });
  for (const folder of [CLONE, first]) rmSync(folder, { recursive: true });

  const run = runIn(second);
  await run("npm ci");
  const signed = await run("npx --no-install doordash-jwt token --key -", { input: OLD.json });
  expect(judge(signed.trim(), [OLD])).toBe(OLD);
});

test("it installs beside a CDK that is too old, which the construct then refuses by name", async () => {
  const run = runIn(scratchFolder());
  await run("npm init --yes");
  await run(`npm install --save-exact aws-cdk-lib@2.100.0 constructs "${await tarball()}"`);
  const input = `const { Stack } = require("aws-cdk-lib");
    new (require("doordash-jwt").DoorDashTokenService)(new Stack(), "DoorDash");`;
  await expect(run("node", { input })).rejects.toThrow(
    `needs aws-cdk-lib ${OLDEST_CDK} or later, and this is 2.100.0`,
  );
});

test.each([
  ["the tarball, on the oldest CDK allowed", tarball, OLDEST_CDK],
  ["a git URL, on the newest CDK", gitUrl, "latest"],
])("from %s", async (_, source, cdkVersion) => {
  const app = join(scratchFolder(), "shop");
  mkdirSync(app);
  const run = runIn(app);
  await run(
    `"${resolve("node_modules/.bin/cdk")}" init app --language typescript --generate-only --no-notices`,
  );
  await run(`npm install aws-cdk-lib@${cdkVersion} esbuild "${await source()}"`, {
    env: { npm_config_allow_git: "root" },
  });
  const aws = await startAws();
  await aws.store(OLD.json);

  const signed = await run("npx --no-install doordash-jwt token --key -", { input: OLD.json });
  expect(judge(signed.trim(), [OLD])).toBe(OLD);

  writeFileSync(join(app, "test/shop.test.ts"), JEST_TEST);
  // The jest.config.js of today's `cdk init` names a setup file that the oldest CDK lacks.
  await run(cdkVersion === "latest" ? "npm test" : "npm test -- --setupFilesAfterEnv aws-cdk-lib");

  const loaded = await run("node --input-type=module", {
    input: `import { DoorDashTokenService } from "doordash-jwt"; import { createRequire } from "node:module";
      console.log(DoorDashTokenService.name, Object.keys(createRequire(import.meta.url).cache).join());`,
  });
  expect(loaded).toMatch(/^DoorDashTokenService .*aws-cdk-lib/);
  expect(loaded).not.toMatch(/@aws-sdk|jose|commander/);

  // The app's own command type-checks it, against the package's types.
  cpSync("examples/cdk-app/app.ts", join(app, "bin/shop.ts"));
  cpSync("examples/cdk-app/create-delivery.ts", join(app, "bin/create-delivery.ts"));
  await run("npx --no-install cdk synth --no-notices", {
    env: { AWS_ENDPOINT_URL: "http://127.0.0.1:1" },
  });
  const { Resources } = JSON.parse(
    readFileSync(join(app, "cdk.out/Deliveries.template.json"), "utf8"),
  );
  const [, caller] = Object.entries(Resources).find(([id]) =>
    /^CreateDelivery[\dA-F]{8}$/.test(id),
  );
  const bundle = join(app, "cdk.out", caller.Metadata["aws:asset:path"], "index.js");
  expect(readFileSync(bundle, "utf8")).not.toMatch(
    /aws-cdk|constructs|commander|secrets-manager|jose|require\("@smithy/,
  );
  // The client alone is about 95,000 bytes, so this notices a dependency that slips in.
  expect(statSync(bundle).size).toBeLessThan(98_000);

  const doordash = await startDoorDash(OLD);
  const environment = {
    TOKEN_FUNCTION: FUNCTION_NAME,
    NODE_OPTIONS: `--require "${scratchFile(toLoopback(doordash.url))}"`,
  };
  expect(await startContainer(environment, bundle).call({ external_delivery_id: "D-1" })).toEqual({
    delivery_status: "created",
  });
  expect(doordash.accepted).toHaveLength(1);
});
