// A sign that the key is for another stage is a question on a terminal, and a refusal elsewhere.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { PassThrough, Readable } from "node:stream";
import { describe, expect, test, vi } from "vitest";
import teams from "../cases/team-files.json";
import { startAws } from "../stand-ins/aws";
import { cli, offered } from "../stand-ins/cli";
import { stopClock } from "../stand-ins/clock";
import { NEW, OLD, variables } from "../stand-ins/keys";
import {
  BUILT_CLI,
  execute,
  inFolderWith,
  scratchFile,
  scratchFolder,
} from "../stand-ins/processes";

/** A deployment of its own, whose one function answers to any name. */
async function deploy() {
  stopClock();
  const aws = await startAws();
  await aws.store(OLD.json);
  const body = { Environment: { Variables: aws.environment } };
  aws.on("GetFunctionConfiguration", () => ({ status: 200, body }));
  return aws;
}

/** Gives the text as a file of this name, or with "-" on standard input. */
async function rotate(target: string, text: string, file = "key", stdin?: Readable) {
  const aws = await deploy();
  inFolderWith("{}");
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
  const flags = (target.includes(" ") ? target : `--env ${target}`).split(" ");
  const result = await cli(["rotate", ...flags, "--skip-check", "--key", file], stdin ?? text);
  return { ...result, ...(await aws.stages()) };
}

const otherThan = (stage: string) => (stage === "sandbox" ? "production" : "sandbox");
const named = (prefix = "") => variables(prefix && `${prefix}_`, NEW);
const beside = (...settings: string[]) => named("DOORDASH") + settings.join("\n");
const under = (section: string, more = {}) =>
  JSON.stringify({ [section]: { doordash: { ...NEW.stored, ...more } } });
const indented = named().replace(/(\w+)=/g, "  $1: ");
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
    `production:\n${indented}`,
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
    beside("DoorDash: production"),
    beside('{ "DoorDash": { "isProduction": true } }'),
    `# Sandbox\n${variables("#", OLD)}\n# Production\n${named()}# Sandbox\n`,
    JSON.stringify({ Name: "/acme-orders/production/doordash/credentials", Value: NEW.json }),
    JSON.stringify({ notes: `our key\nproduction\n${named()}` }),
    `stripe:\n  mode: test\nproduction:\n${indented}`,
    `dev:\n  db: x\nlive:\n${indented}`,
    JSON.stringify({ DoorDash: { UseSandbox: false, ...NEW.stored } }),
    `doordash:\n  live: true\n${indented}`,
  ].map((text) => ["sandbox", text, /(Line \d+|heading ".*"|setting ".*") says.* production/]),
  ["production", `prod:\n  db: x\ndev:\n${indented}`, /heading "dev" says dev/],
  ["production", `[prod]\ndb = x\n[test]\n${named()}`, /heading "test" says test/],
  ...[
    "APP_ENV=production",
    "ENV=prod",
    "Stage: live",
    'export DOORDASH_API_ENVIRONMENT="Prod"',
    "DOORDASH_SANDBOX=false",
    "DOORDASH_LIVE_MODE_ENABLED=true",
    "[DEFAULT]\nenvironment = production",
    JSON.stringify({ SQL: "Server=db;User Id=a;Password=x!'y", APP_ENV: "production" }),
    "USE_DOORDASH_SANDBOX_MODE=0",
    "doordash:\n  sandbox: false",
    "[app]\nmode = production",
    "RAILS_ENV=production",
    '[{ "name": "APP_ENV", "value": "live" }]',
    "DOORDASH_ENV=production\nAPP_ENV=sandbox",
    "APP_ENV=production\nSQUARE_ENVIRONMENT=sandbox",
    "# sandbox\nRAILS_ENV=production",
    "- name: DOORDASH_MODE\n  value: live",
  ].map((setting) => ["sandbox", beside(setting), /The setting ".*" says.* production/]),
  ["production", beside("DOORDASH_SANDBOX=true"), /"DOORDASH_SANDBOX" says sandbox/],
  ["production", beside("DOORDASH_TEST_MODE=true"), /says test/],
  ["production", NEW.json, /file's name says sandbox/, "doordash-sandbox-key.json"],
  ["production", named(), /file's name says development/, ".env.development"],
  ["sandbox", named(), /file's name says.* production/, ".env.production.local"],
  ["sandbox", NEW.json, /file's name says prod,/, "DDProdKey.json"],
  ["production", NEW.json, /file's folder says sandbox/, "sandbox/key.json"],
])("%s refuses %j, with %s", async (target, text, sign, name) => {
  const { code, stderr, current } = await rotate(target, text, name);
  expect(stderr).toMatch(sign);
  expect([code, current]).toEqual([1, OLD.json]);
});

test.each([
  [named("DOORDASH_PROD_TEST"), "key"],
  [named("DOORDASH_SANDBOX"), ".env.production"],
  [beside("DOORDASH_ENV=production", "DOORDASH_SANDBOX=true"), "key"],
  [beside("APP_ENV=production", "STAGE=dev"), "key"],
  [under("local", { environment: "production" }), "key"],
])("signs that disagree fit no stage: %j in %s", async (text, name) => {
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
  ["production", `paypal:\n  mode: sandbox\ndoordash:\n  environment: production\n${indented}`],
  ["sandbox", `prod:\n  db: x\ndev:\n${indented}`],
  ...["sandbox", "production"].flatMap((stage) =>
    [
      "RAILS_ENV=production\nSQUARE_ENVIRONMENT=sandbox",
      "# Either sandbox or production",
      "# From the DoorDash dev portal, for a test before we go live",
      "STRIPE_SANDBOX=false",
      "ENV STRIPE_SANDBOX false",
      "<sandbox>false</sandbox>",
      "stripe:\n  mode: live",
      "REGION=$" + "{STAGE:-dev}-$" + "{ENV:-prod}",
      "- name: NODE_ENV\n  value: production",
      "ARN=arn:aws:secretsmanager:us-east-1:123456789012:secret:doordash-a1Prd2",
      "DOORDASH_WEBHOOK_SECRET_TEST=madeUp1Qa2madeUp3Prd4madeUp5Stg6madeUp",
      "SESSION=madeUp1madeUp3Prd4madeUp5madeUp",
    ].map((line) => [stage, `${line}\n${named("DOORDASH")}`]),
  ),
  ...[".env.local", "developer-key.json", "local/key.json"].map((name) => [
    "production",
    NEW.json,
    name,
  ]),
  ...[
    "# Stripe (test mode)\nSTRIPE_KEY=x\n",
    "# Test database\nDB=x\n\n# DoorDash",
    `TLS_KEY="-----BEGIN\n${"a1qa2".repeat(12)}\nEND-----"`,
  ].map((above) => ["production", `${above}\n${named("DOORDASH")}`]),
  ["production", beside("DOORDASH_TEST_ORDERS=true", "STRIPE_MODE=test")],
  ...[
    "NODE_ENV=production",
    "DD_ENV=production",
    "DOORDASH_TEST_MODE=false",
    "# DOORDASH_ENV=production",
  ].map((setting) => ["sandbox", beside(setting)]),
])("%s takes %j", async (target, text, name) => {
  expect(await rotate(target, text, name)).toMatchObject({ code: 0, current: NEW.json });
});

describe.each(teams.cases)("$name", ({ text, file = "-", stage, tellsItsStage }) => {
  test(`is stored in ${stage}`, async () => {
    expect(await rotate(stage, text, file)).toMatchObject({ current: JSON.stringify(teams.key) });
  });

  test.runIf(tellsItsStage)(`is refused in ${otherThan(stage)}`, async () => {
    expect(await rotate(otherThan(stage), text, file)).toMatchObject({
      code: 1,
      current: OLD.json,
      stderr: expect.stringContaining("--any-stage"),
    });
  });
});

test("the random ending of a secret's ARN is no stage", async () => {
  const ARN = "arn:aws:secretsmanager:us-east-1:123456789012:secret:doordash-x7Qa3k";
  expect((await rotate(`--secret-id ${ARN}`, named("PROD"))).stderr).toContain("no secret arn:");
});

test("a pipe's path under /dev is no stage", async () => {
  const aws = await deploy();
  const rotate = "rotate --env production --skip-check --key /dev/stdin";
  const args = ["-c", `cat | "$0" "$1" ${rotate}`, process.execPath, BUILT_CLI];
  await execute("sh", args, { input: NEW.json });
  expect((await aws.stages()).current).toBe(NEW.json);
});

test("a refusal offers the command with --any-stage, which stores the key", async () => {
  const { stderr } = await rotate("--env sandbox --force", named(), ".env.production");
  expect(offered(stderr, "set-key")).toBe(
    "set-key --env sandbox --key .env.production --force --any-stage",
  );
  expect((await cli(`${offered(stderr, "set-key")} --skip-check`)).stdout).toContain("now current");
});

describe("a key that this machine has stored", () => {
  const remembered = (folder = process.env.XDG_STATE_HOME) =>
    readFileSync(join(folder, "doordash-jwt", NEW.keyId), "utf8");

  test.each(["sandbox", "production"])("in %s is refused in the other stage", async (stage) => {
    await rotate(stage, NEW.json);
    const { code, stderr, current } = await rotate(`--env ${otherThan(stage)} --force`, NEW.json);
    expect(stderr).toContain(`stored key ${NEW.keyId} in doordash-jwt-${stage}`);
    expect([code, current, remembered()]).toEqual([1, OLD.json, `doordash-jwt-${stage}\n`]);
  });

  test("is refused even if its text says the right stage", async () => {
    await rotate("production", NEW.json);
    expect((await rotate("sandbox", NEW.json, "sandbox.json")).code).toBe(1);
  });

  test("is taken by the same stage, and by a deployment without one", async () => {
    for (const name of ["production", "production-west", "production", "canada"]) {
      expect((await rotate(name, NEW.json)).code).toBe(0);
    }
    expect(remembered()).toBe("doordash-jwt-production\ndoordash-jwt-production-west\n");
  });

  test("in both stages, by --any-stage, is taken by both", async () => {
    for (const target of ["sandbox", "--env production --any-stage", "production", "sandbox"]) {
      expect((await rotate(target, NEW.json)).code).toBe(0);
    }
  });

  test("is remembered under ~/.local/state by default", async () => {
    vi.stubEnv("HOME", scratchFolder());
    vi.stubEnv("XDG_STATE_HOME", "");
    await rotate("sandbox", NEW.json);
    expect(remembered(join(process.env.HOME, ".local/state"))).toBe("doordash-jwt-sandbox\n");
  });

  test("is stored although it cannot be remembered", async () => {
    vi.stubEnv("XDG_STATE_HOME", scratchFile(""));
    expect(await rotate("sandbox", NEW.json)).toMatchObject({ code: 0, current: NEW.json });
  });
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
