// A sign that the key is for another stage is a question on a terminal, and a refusal elsewhere.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { PassThrough, Readable } from "node:stream";
import { expect, test } from "vitest";
import { startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { stopClock } from "../stand-ins/clock";
import { NEW, OLD, variables } from "../stand-ins/keys";
import { scratchFolder } from "../stand-ins/processes";

/** The stand-in has one function, which here answers to any name. */
async function rotate(target: string, text: string, name = "key", stdin?: Readable) {
  stopClock();
  const aws = await startAws();
  await aws.store(OLD.json);
  const body = { Environment: { Variables: aws.environment } };
  aws.on("GetFunctionConfiguration", () => ({ status: 200, body }));
  const file = join(scratchFolder(), name);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
  const flags = (target.includes(" ") ? target : `--env ${target}`).split(" ");
  const result = await cli(["rotate", ...flags, "--skip-check", "--key", file], stdin);
  return { ...result, ...(await aws.stages()) };
}

const named = (prefix = "") => variables(prefix && `${prefix}_`, NEW);
const beside = (...settings: string[]) => named("DOORDASH") + settings.join("\n");
const under = (section: string, more = {}) =>
  JSON.stringify({ [section]: { doordash: { ...NEW.stored, ...more } } });
const labelled = (word = "") =>
  named().replace(/(\w+)_(\w+)=/g, (_, first, second) => `${word}${first} ${second}: `);

test.each([
  [
    "sandbox",
    named("DOORDASH_PROD"),
    /says prod, which means production.*says sandbox.*real couriers/,
  ],
  ["production", named("DOORDASH_SANDBOX"), /says sandbox.*says production.*no real order/],
  ...["staging", "test-eu", "qa2", "non-prod", "preprod", "prod-copy-dev", "local"].map((name) => [
    name,
    named("DOORDASH_PRD"),
    /says.* production/,
  ]),
  ...["prod2", "test-kitchen-prod", "live-local", "--function ProdStage-tokens"].map((name) => [
    name,
    named("DOORDASH_NONPROD"),
    /says nonprod/,
  ]),
  ["--function ShopSandboxTokens:live", named("LIVE"), /says.* production/],
  ["--secret-id shop/production-us", named("QA"), /says qa/],
  ["sandbox", labelled("Production "), /The name "Production \w+ ID" says.* production/],
  ["sandbox", `$env:${named("PROD").replaceAll("\n", "; $env:")}`, /The name/],
  ...[
    JSON.stringify({ production: NEW.stored }),
    under("production"),
    `production:\n${named().replace(/(\w+)=/g, "  $1: ")}`,
    `[doordash.prod]\n${named()}`,
    `Production key\nFrom the portal\n\n${labelled()}`,
    `Production:\n${labelled()}`,
    `"Production":\n${JSON.stringify(NEW.stored, null, 2)}`,
    `Production key: ${NEW.json}`,
    `- Production\n${labelled("  - ")}`,
    `# 2026 DoorDash Drive API - production credentials, do not share\n# Owner: ops\n${named()}`,
    `# Production\n\nPORT=80\n\n# Delivery\n${named()}`,
    `=== PRODUCTION ===\n${NEW.json}`,
    `## Production\n\n\`\`\`json\n${NEW.json}\n\`\`\``,
    `# Sandbox\n${variables("#", OLD)}\n# DoorDash (live)\n${named("DOORDASH")}`,
  ].map((text) => ["sandbox", text, /comment above the key says.* production/]),
  ...[
    "APP_ENV=production",
    "ENV=prod",
    "Stage: live",
    'export DOORDASH_API_ENVIRONMENT="Prod"',
    "DOORDASH_SANDBOX=false",
    "DOORDASH_LIVE_MODE_ENABLED=true",
    "DoorDash: production",
    "[DEFAULT]\nenvironment = production",
    JSON.stringify({ SQL: "Server=db;User Id=a;Password=x!'y", APP_ENV: "production" }),
    "USE_DOORDASH_SANDBOX_MODE=0",
    "doordash:\n  sandbox: false",
    "[app]\nmode = production",
    '{ "DoorDash": { "isProduction": true } }',
    "- name: DOORDASH_MODE\n  value: live",
  ].map((setting) => ["sandbox", beside(setting), /The setting ".*" says.* production/]),
  ["production", beside("DOORDASH_SANDBOX=true"), /"DOORDASH_SANDBOX" says sandbox/],
  ["production", beside("DOORDASH_TEST_MODE=true"), /says test/],
  ["production", NEW.json, /file's name says sandbox/, "doordash-sandbox-key.json"],
  ["production", named(), /file's name says development/, ".env.development"],
  ["sandbox", named(), /file's name says.* production/, ".env.production.local"],
  ["sandbox", NEW.json, /file's name says prod,.*pipe in/, "DDProdKey.json"],
])("%s refuses a key that seems to be another stage's (%#)", async (target, text, sign, name) => {
  const { code, stderr, current } = await rotate(target, text, name);
  expect(stderr).toMatch(sign);
  expect([code, current]).toEqual([1, OLD.json]);
});

test.each([
  [named("DOORDASH_PROD_TEST"), "key"],
  [named("DOORDASH_SANDBOX"), ".env.production"],
  [beside("DOORDASH_ENV=production", "DOORDASH_SANDBOX=true"), "key"],
  [under("local", { environment: "production" }), "key"],
])("signs that disagree fit no stage (%#)", async (text, name) => {
  for (const stage of ["sandbox", "production"]) {
    expect(await rotate(stage, text, name)).toMatchObject({ code: 1, current: OLD.json });
  }
});

test.each([
  ["production", named("DOORDASH_PROD"), "doordash-production-key.json"],
  ...["staging", "non-prod", "live-orders-staging", "products", "--function tokens:live"].map(
    (name) => [name, named("DOORDASH_SANDBOX")],
  ),
  ["production", `# Stage: production\n${named()}`],
  ["canada", named("DOORDASH_PROD")],
  ["--function Orders-prod-Tokens1A2B3C4D-RWCKDnB08qaZ", named("DOORDASH_PROD")],
  ["sandbox", named("DOORDASH_DELIVERY")],
  ["sandbox", `[production]\nport = 80\n[doordash]\n${named()}`],
  ...[".env.local", "developer-key.json", "sandbox/key.json"].map((name) => [
    "production",
    NEW.json,
    name,
  ]),
  ...[
    "# Stripe (test mode)\nSTRIPE_KEY=x\n",
    "apple:\n  sandbox: true",
    "# Test database\nDB=x\n\n# DoorDash",
    `TLS_KEY="-----BEGIN\n${"a1qa2".repeat(12)}\nEND-----"`,
  ].map((above) => ["production", `${above}\n${named("DOORDASH")}`]),
  ["production", beside("DOORDASH_TEST_ORDERS=true", "STRIPE_MODE=test")],
  ...[
    "NODE_ENV=production",
    "DD_ENV=production",
    "STRIPE_SANDBOX=false",
    "stripe:\n  mode: live",
    "DOORDASH_TEST_MODE=false",
    "# DOORDASH_ENV=production",
  ].map((setting) => ["sandbox", beside(setting)]),
])("%s takes a key with no sign against it (%#)", async (target, text, name) => {
  expect(await rotate(target, text, name)).toMatchObject({ code: 0, current: NEW.json });
});

test.each([
  ["yes\n", NEW],
  ["n\n", OLD],
  ["\n", OLD],
  ["", OLD],
])("on a terminal it asks, and %j is the answer", async (typed, key) => {
  const terminal = Object.assign(Readable.from([typed]), { isTTY: true });
  const { code, stderr, current } = await rotate("sandbox", named("PROD"), "key", terminal);
  expect(stderr).toMatch(/real couriers.*\[y\/N]/s);
  expect([code, current, stderr.includes("error:")]).toEqual([
    Number(key === OLD),
    key.json,
    false,
  ]);
});

test("Ctrl-C at the question is a no that is reported, and does not end the process", async () => {
  // Outside raw mode, the terminal would turn it into a signal.
  const stdin = new PassThrough();
  const setRawMode = (raw: boolean) => raw && setImmediate(() => stdin.write("\x03"));
  const terminal = Object.assign(stdin, { isTTY: true, setRawMode });
  expect(await rotate("sandbox", named("PROD"), "key", terminal)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/\[y\/N\] .*\nNothing was changed/),
  });
});
