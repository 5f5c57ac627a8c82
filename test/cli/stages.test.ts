// A file that holds the keys of several stages, and the signs of a key's stage.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Readable } from "node:stream";
import { describe, expect, test } from "vitest";
import { startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { stopClock } from "../stand-ins/clock";
import { NEW, OLD, THIRD } from "../stand-ins/keys";
import { scratchFolder } from "../stand-ins/processes";

/** The stand-in has one function, which here answers to any name. */
async function deploy() {
  stopClock();
  const aws = await startAws();
  await aws.store(OLD.json);
  const body = { Environment: { Variables: aws.environment } };
  aws.on("GetFunctionConfiguration", () => ({ status: 200, body }));
  return aws;
}

const pair = (prefix: string, key = THIRD) =>
  `${prefix}KEY_ID=${key.keyId}\n${prefix}SIGNING_SECRET=${key.signingSecret}\n`;
const whole = (prefix = "") => `${prefix}DEVELOPER_ID=${NEW.developerId}\n${pair(prefix, NEW)}`;
const yaml = (stage: string, base = "default") => `${base}: &default
  developer_id: ${NEW.developerId}
  key_id: ${NEW.keyId}
  signing_secret: ${NEW.signingSecret}
${stage}:
  <<: *default
  key_id: ${THIRD.keyId}
  signing_secret: ${THIRD.signingSecret}
`;
const { key_id, signing_secret } = THIRD.stored;
const nested = (...path: string[]) =>
  JSON.stringify({
    ...NEW.stored,
    ...path.reduceRight((inner, name) => ({ [name]: inner }), { key_id, signing_secret }),
  });
const rotate = (target: string, file: string) => cli(`rotate ${target} --skip-check --key -`, file);

describe("beside a default key", () => {
  test.each([
    ["--env production", yaml("production")],
    ["--env prod-eu", yaml("production", "development")],
    ["--env production", whole() + pair("PROD_")],
    ["--env production", pair("LIVE_") + whole()],
    ["--env production", whole("DOORDASH_") + pair("PRD_")],
    ["--env production", whole() + pair("PROD_DRIVE_")],
    ["--env production", whole() + pair("PROD_API_")],
    ["--env production", whole() + pair("PROD_").slice(0, -3)],
    ["--env production", nested("environments", "prod")],
    ["--env production", whole() + pair("PROD_").replace(/(\w+)=(.*)/g, "- name: $1\n  value: $2")],
    [
      "--env production",
      `${NEW.json}\nProduction Key ID: ${key_id}\nProduction Signing Secret: ${signing_secret}`,
    ],
    ["--env prod-ca", whole() + pair("PROD_CA_")],
    ["--function Shop-prod-Tokens", yaml("production")],
    ["--secret-id shop/production-us", yaml("production_us")],
    [
      "--function arn:aws:lambda:us-east-1:123456789012:function:doordash-jwt-prod-ca",
      yaml("prod_ca"),
    ],
    ["--env prod", nested("params", "prod")],
    ["--env sandbox", whole() + pair("SANDBOX_")],
    ["--env staging", whole() + pair("SANDBOX_")],
    ["--env stg", yaml("staging", "sandbox")],
    ["--env dev", yaml("development")],
    ["--env non-prod", whole() + pair("NON_PROD_")],
    ["--env sandbox", whole() + pair("NEW_")],
    ["--env canada", whole() + pair("NEW_")],
    ["--env production", whole("PROD_") + pair("NEW_PROD_")],
    ["--env production", whole("NEW_SANDBOX_") + pair("PROD_")],
  ])("the own key of %s is not passed over (%#)", async (target, file) => {
    const aws = await deploy();
    const { code, stderr } = await rotate(target, file);
    expect(stderr).toMatch(/error: There are two keys here.*Nothing was changed/);
    expect([code, (await aws.stages()).current]).toEqual([1, OLD.json]);
  });

  test.each([
    ["--env sandbox", yaml("production")],
    ["--env sandbox", yaml("test")],
    ["--env canada", yaml("production")],
    ["--env sandbox", whole() + pair("NEW_PROD_")],
    ["--env production", whole() + pair("OLD_PROD_")],
    ["--env production", whole() + pair("STRIPE_PROD_")],
    ["--env production", whole() + pair("NEW_RELIC_")],
    ["--env production", whole() + pair("PROD_JWT_")],
    ["--env production", whole() + pair("PROD_WEBHOOK_")],
    ["--env production", nested("production", "slack")],
    ["--env production", nested("production", "jwt")],
    ["--env production", whole() + pair("PROD_", NEW)],
    ["--env production", `${whole()}PROD_KEY_ID=\nPROD_SIGNING_SECRET=`],
    ["--env production", `${whole()}PROD_KEY_ID=${key_id}\nPROD_SECRET=${"ab".repeat(32)}`],
    ["--env production", whole("NEW_") + pair("PROD_")],
    ["--env production", whole("PROD_") + pair("LIVE_")],
  ])("%s still gets the default (%#)", async (target, file) => {
    const aws = await deploy();
    expect((await rotate(target, file)).code).toBe(0);
    expect((await aws.stages()).current).toBe(NEW.json);
  });

  test.each([
    [yaml("production"), "default.developer_id, production.key_id and production.signing_secret"],
    [whole("DOORDASH_") + pair("NEW_"), "DOORDASH_DEVELOPER_ID, NEW_KEY_ID and NEW_SIGNING_SECRET"],
  ])("the refusal says which three values make the stage's key (%#)", async (file, places) => {
    await deploy();
    const { stderr } = await rotate("--env production", file);
    expect(stderr).toContain("name them developer_id, key_id and signing_secret");
    expect(stderr).toContain(`its values are ${places}.`);
  });

  test("token still signs with the default", async () => {
    const { stdout } = await cli("token --json --key -", yaml("production"));
    expect(JSON.parse(stdout).keyId).toBe(NEW.keyId);
  });
});

describe("the warning of a wrong stage", () => {
  async function rotateWith(environment: string, name: string, text: string, stdin?: Readable) {
    const aws = await deploy();
    const file = join(scratchFolder(), name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text);
    const args = ["rotate", "--env", environment, "--skip-check", "--key", file];
    return { ...(await cli(args, stdin)), ...(await aws.stages()) };
  }
  const beside = (...settings: string[]) => whole("DOORDASH_") + settings.join("\n");
  const under = (section: string, more = {}) =>
    JSON.stringify({ [section]: { doordash: { ...NEW.stored, ...more } } });

  test.each([
    ["production", "doordash-sandbox-key.json", NEW.json, "file's name says sandbox"],
    ["sandbox", ".env.production.local", whole(), "file's name says production"],
    ["sandbox", "prodKey-test.json", NEW.json, "file's name says production"],
    ["production", ".env.development", whole(), "file's name says development"],
    ["sandbox", "prod.env", whole("DOORDASH_TEST_"), "file's name says production"],
    [
      "sandbox",
      "a",
      beside("DOORDASH_ENV=production", "DOORDASH_TEST_MODE=true"),
      "key says production",
    ],
    [
      "sandbox",
      "a",
      beside("DOORDASH_SANDBOX=false", "DOORDASH_ENV=development"),
      "key says production",
    ],
    ["sandbox", "a", under("local", { environment: "production" }), "key says production"],
    ["sandbox", "a", under("development", { sandbox: false }), "key says production"],
    ["sandbox", "a", whole("DOORDASH_PROD_TEST_"), "names say production"],
    ["sandbox", "sandbox.env", beside("DOORDASH_ENV=production"), "key says production"],
    ["production", "a", under("local"), "names say local"],
    ["prod-local-delivery", "a", whole("SANDBOX_"), "name says production"],
    ["live-local", "a", whole("SANDBOX_"), "name says production"],
    ["local", "a", whole("PROD_"), "name says local"],
  ])("comes for --env %s and the file %s (%#)", async (environment, name, text, sign) => {
    const { code, stderr } = await rotateWith(environment, name, text);
    expect([code, stderr.match(/Warning.*/)?.[0]]).toEqual([0, expect.stringContaining(sign)]);
  });

  test.each([
    ["production", "doordash-production-key.json", NEW.json],
    ["staging", "doordash-sandbox-key.json", NEW.json],
    ["production", ".env.local", whole()],
    ["production", "developer-key.json", NEW.json],
    ["production", "sandbox.env", whole("PROD_")],
    ["production", "sandbox.env", beside("DOORDASH_ENV=production")],
    ["production", "a", under("local", { environment: "production" })],
    ["prod-local-delivery", "a", whole("PROD_")],
  ])("does not come for --env %s and the file %s (%#)", async (environment, name, text) => {
    const { code, stderr } = await rotateWith(environment, name, text);
    expect([code, stderr.includes("Warning")]).toEqual([0, false]);
  });

  test("does not come from the name of the file's folder", async () => {
    const { stderr } = await rotateWith("production", "sandbox/key.json", NEW.json);
    expect(stderr).not.toContain("Warning");
  });

  test("from a file's name is a question on a terminal", async () => {
    const no = Object.assign(Readable.from(["n\n"]), { isTTY: true });
    const { code, current } = await rotateWith("production", "sandbox-key.json", NEW.json, no);
    expect([code, current]).toEqual([1, OLD.json]);
  });
});
