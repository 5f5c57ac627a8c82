// Whatever a command tells the operator to do must be safe to do.
import http from "node:http";
import https from "node:https";
import { PassThrough, Readable } from "node:stream";
import { describe, expect, test, vi } from "vitest";
import { setKeyCommand } from "../../lambda/contract/names";
import { startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { advance, stopClock, stopTimers } from "../stand-ins/clock";
import { startDoorDash } from "../stand-ins/doordash";
import { NEW, OLD, THIRD } from "../stand-ins/keys";
import { scratchFile } from "../stand-ins/processes";
import { refusal } from "../stand-ins/secrets-manager";

async function deploy(...stored: string[]) {
  stopClock();
  const doordash = await startDoorDash(OLD, NEW, THIRD);
  const aws = await startAws(undefined, { checkUrl: doordash.url });
  for (const value of stored) await aws.store(value);
  aws.on("UrlConfig", () => refusal("ResourceNotFoundException", 404));
  return { aws, doordash };
}

/** The arguments of the command of this name that the output offers. */
const offered = (output: string, name: string) =>
  output.match(new RegExp(`npx --no-install doordash-jwt (${name} .*)`))?.[1];

test.each(["rotate --key -", "rollback", "status"])(
  "%s advises deleting a key only once check passes, and only if nothing else uses it",
  async (command) => {
    await deploy(OLD.json, NEW.json);
    advance(86_400);
    const { stdout } = await cli(`${command} --env sandbox`, THIRD.json);
    expect(stdout).toMatch(
      /^Delete key .*only once check passes, and only if nothing else uses it\. .*by mistake/m,
    );
    expect(stdout).not.toContain("keep it");
  },
);

describe("check", () => {
  const DAMAGED = JSON.stringify({ ...OLD.stored, signing_secret: THIRD.signingSecret });

  test.each([
    ["dead", NEW.json],
    ["malformed", "oops"],
    ["the previous one with a wrong signing secret", DAMAGED],
  ])("offers a rollback that works when the current key is %s", async (_, current) => {
    const { doordash } = await deploy(OLD.json, current);
    doordash.keys.delete(NEW);
    const { stdout } = await cli("check --env sandbox");
    expect(stdout).toContain(
      `previous key ${OLD.keyId}, unless it has leaked or was stored here by mistake`,
    );

    expect((await cli(offered(stdout, "rollback"))).code).toBe(0);
    advance(2);
    expect((await cli("check --env sandbox")).code).toBe(0);
  });

  test.each([
    ["there is no previous key", [NEW.json]],
    ["the previous version is malformed", ["oops", NEW.json]],
    ["the previous version holds the same key", [NEW.json, ` ${NEW.json}`]],
  ])("offers no rollback when %s", async (_, stored) => {
    (await deploy(...stored)).doordash.keys.delete(NEW);
    const { code, stdout } = await cli("check --env sandbox");
    expect([code, stdout.includes("rollback")]).toEqual([1, false]);
  });

  test("offers no rollback while DoorDash is down", async () => {
    const { doordash } = await deploy(OLD.json, NEW.json);
    doordash.intercept = (_, response) => response.writeHead(503).end();
    expect((await cli("check --env sandbox")).stdout).not.toContain("rollback");
  });

  test("offers no rollback to the very key whose token was refused", async () => {
    const { aws, doordash } = await deploy(OLD.json);
    const stale = await aws.newContainer()({});
    await aws.store(NEW.json);
    aws.on("InvokeFunction", () => ({ status: 200, body: stale }));
    doordash.keys.delete(OLD);
    expect((await cli("check --env sandbox")).stdout).not.toContain("rollback");
  });

  test("offers commands that reach the same deployment, as the same identity", async () => {
    const { doordash } = await deploy(OLD.json, "oops");
    vi.stubEnv("AWS_PROFILE", undefined);
    vi.stubEnv(
      "AWS_CONFIG_FILE",
      scratchFile("[profile ops]\naws_access_key_id=ops\naws_secret_access_key=dummy"),
    );
    const target = "--function doordash-jwt-sandbox --profile ops --region us-east-1";
    const { stdout } = await cli(`check ${target} --check-url ${doordash.url}/a?b&c`);
    for (const name of ["set-key", "rollback"]) {
      expect(offered(stdout, name)).toBe(`${name} ${target} --check-url '${doordash.url}/a?b&c'`);
    }
  });
});

describe("the function's own advice to run set-key", () => {
  const ARN = "arn:aws:lambda:us-east-1:123456789012:function:doordash-jwt-sandbox";

  test.each([
    ["token --env sandbox --profile ops", [], "--env sandbox --profile ops"],
    [`token --function ${ARN}`, [], `--function ${ARN}`],
    [
      "token --url https://abc.lambda-url.us-east-1.invalid/ --profile ops",
      [],
      "--env sandbox --profile ops",
    ],
    ["status --env sandbox --profile ops", ["oops"], "--env sandbox --profile ops"],
    ["check --env sandbox --profile ops", ["oops"], "--env sandbox --profile ops"],
  ])("keeps the flags of %s", async (command, stored, flags) => {
    const { aws } = await deploy(...stored);
    vi.stubEnv(
      "AWS_CONFIG_FILE",
      scratchFile("[profile ops]\naws_access_key_id=a\naws_secret_access_key=b"),
    );
    const errorMessage = `No key. Run: ${setKeyCommand("doordash-jwt-sandbox", "us-east-1")}`;
    aws.on("lambda:InvokeFunction", () => ({
      status: 200,
      body: { errorType: "KeyNotSet", errorMessage },
    }));
    // Only a URL that is not local is signed, and so has a profile.
    const request = http.request;
    vi.spyOn(https, "request").mockImplementation((_, { agent, ...options }, answer) =>
      request(aws.url, options, answer),
    );
    const { stdout, stderr } = await cli(command);
    expect(new Set((stdout + stderr).match(/(?<=doordash-jwt set-key ).*/g))).toEqual(
      new Set([`${flags} --region us-east-1`]),
    );
  });
});

test.each(["rotate --key -", "rollback", "check"])(
  "%s names userAgent when DoorDash refuses a key at a Marketplace address, and only there",
  async (command) => {
    const { doordash } = await deploy(OLD.json, NEW.json);
    const namesIt = async (path: string) => {
      const args = `${command} --env sandbox --check-url ${doordash.url}${path}`;
      const { stdout, stderr } = await cli(args, THIRD.json);
      return (stdout + stderr).includes("userAgent");
    };
    for (const status of [400, 401, 403]) {
      doordash.intercept = (_, response) => response.writeHead(status).end("{}");
      expect(await namesIt("/marketplace/api/v1/stores/1/store_details")).toBe(true);
      expect(await namesIt("/drive/v2/deliveries/1")).toBe(false);
    }
  },
);

test("the command that restores a deleted secret keeps the profile and the region", async () => {
  const { aws } = await deploy(OLD.json);
  vi.stubEnv(
    "AWS_CONFIG_FILE",
    scratchFile("[profile ops]\naws_access_key_id=a\naws_secret_access_key=b"),
  );
  aws.on("DescribeSecret", () => ({ status: 200, body: { ARN: aws.secretArn, DeletedDate: 1 } }));
  const { stderr } = await cli("status --secret-id shop --profile ops --region us-east-1");
  expect(stderr).toMatch(/restore-secret --secret-id shop --region us-east-1 --profile ops$/m);
});

describe("rollback", () => {
  test("to a deleted key says that the current key stays, and asks for no new one", async () => {
    (await deploy(OLD.json, NEW.json)).doordash.keys.delete(OLD);
    const { code, stderr } = await cli("rollback --env sandbox");
    expect(stderr).toContain(`The current key ${NEW.keyId} stays in service.`);
    expect([code, /create a key/i.test(stderr)]).toEqual([1, false]);
  });

  test("to a key of another API says so too", async () => {
    (await deploy(OLD.json, NEW.json)).doordash.forbidden.add(OLD);
    const { stderr } = await cli("rollback --env sandbox");
    expect(stderr).toMatch(/for another API.*stays in service.*--skip-check/);
    expect(stderr).not.toMatch(/create a key/i);
  });

  test("to a deleted key asks for a new one if the current version is malformed", async () => {
    (await deploy(OLD.json, "oops")).doordash.keys.delete(OLD);
    expect((await cli("rollback --env sandbox")).stderr).toContain("create a key");
  });
});

describe("a key whose names say production or sandbox", () => {
  const variables = (prefix: string) =>
    Object.entries(NEW.stored)
      .map(([field, value]) => `${prefix}_${field.toUpperCase()}=${value}`)
      .join("\n");
  const beside = (setting: string) => `${variables("DOORDASH")}\n${setting}\n`;
  const section = (name: string) => JSON.stringify({ [name]: { doordash: NEW.stored } });

  /** The stand-in has one function, which here answers to any name. */
  async function deployAs(...stored: string[]) {
    const { aws } = await deploy(...stored);
    const body = { Environment: { Variables: aws.environment } };
    aws.on("GetFunctionConfiguration", () => ({ status: 200, body }));
    return aws;
  }

  test.each([
    [variables("DOORDASH_PROD"), "--env sandbox", /say production.*says sandbox.*real couriers/],
    [section("production"), "--env sandbox-us", /say production.*says sandbox/],
    [section("live"), "--function ShopSandboxTokens:live", /say production.*says sandbox/],
    [variables("DOORDASH_SANDBOX"), "--env production", /say sandbox.*says production/],
    [section("sandbox"), "--env prod2", /say sandbox.*says production/],
    ...["staging", "dev", "test-eu", "qa2", "non-prod", "preprod"].map((name) => [
      variables("DOORDASH_PROD"),
      `--env ${name}`,
      /say production.*real couriers/,
    ]),
    ...[
      "DOORDASH_ENV=production",
      'export DOORDASH_API_ENVIRONMENT="Prod"',
      "DOORDASH_SANDBOX=false",
      "USE_DOORDASH_SANDBOX_MODE=0",
      "doordash:\n  sandbox: false",
      '{ "DoorDash": { "Drive": { "isProduction": true } } }',
      "- name: DOORDASH_MODE\n  value: live",
    ].map((setting) => [
      beside(setting),
      "--env sandbox",
      /setting beside the key says production/,
    ]),
    [beside("DOORDASH_SANDBOX=true"), "--env production", /beside the key says sandbox/],
    [variables("DOORDASH_PROD"), "--env live-orders-staging", /say production.* says staging/],
    [variables("DOORDASH_PROD"), "--env prod-copy-dev", /say production.* says dev/],
    [variables("DOORDASH_PROD"), "--env sandbox-id", /say production.* says sandbox/],
    [variables("DOORDASH_PRD"), "--env sandbox", /say production.* says sandbox/],
    [variables("DOORDASH_TEST"), "--env production", /say test.* says production/],
    [variables("DOORDASH_NONPROD"), "--env prd", /say nonprod.* says production/],
    [variables("DOORDASH_QA"), "--env test-kitchen-prod", /say qa.* says production/],
    [variables("DOORDASH_SANDBOX"), "--function ProdStage-tokens", /says production/],
    [beside("DOORDASH_ENV=prd"), "--env sandbox", /beside the key says production/],
    [beside("DOORDASH_ENV=staging"), "--env production", /beside the key says staging/],
    [beside("DOORDASH_TEST_MODE=true"), "--env production", /beside the key says test/],
  ])("gets a warning before the write (%#)", async (file, target, warning) => {
    await deployAs(OLD.json);
    const { code, stderr } = await cli(`rotate ${target} --key -`, file);
    expect(stderr.split("Storing")[0]).toMatch(warning);
    expect(code).toBe(0);
  });

  test.each([
    [variables("DOORDASH_PROD"), "--env production"],
    [variables("DOORDASH_SANDBOX"), "--env non-prod"],
    [variables("DOORDASH_SANDBOX"), "--env products"],
    [variables("DOORDASH_SANDBOX"), "--function tokens:live"],
    [variables("DOORDASH_NONPROD"), "--env sandbox"],
    [variables("DOORDASH_DELIVERY"), "--env sandbox"],
    [JSON.stringify({ production: { sandbox: NEW.stored } }), "--env sandbox"],
    [variables("DOORDASH_SANDBOX"), "--env staging"],
    [variables("DOORDASH_PROD"), "--env dev-team-production"],
    [variables("DOORDASH_PROD"), "--env latest"],
    [variables("DOORDASH_SANDBOX"), "--env live-orders-staging"],
    [variables("DOORDASH_SANDBOX"), "--env staging-live"],
    [variables("DOORDASH_TEST"), "--env staging"],
    [variables("DOORDASH_PROD"), "--function Orders-prod-Tokens1A2B3C4D-RWCKDnB08qaZ"],
    [variables("DOORDASH").replace(/DEVELOPER/i, "DEV"), "--env production"],
    [beside("DOORDASH_TEST_ORDERS=true"), "--env production"],
    [beside("DOORDASH_DEV_MODE=false"), "--env sandbox"],
    [`${variables("DOORDASH_SANDBOX")}\nDOORDASH_ENV=production`, "--env sandbox"],
    ...[
      "NODE_ENV=production",
      "DD_ENV=production",
      "STRIPE_SANDBOX=false",
      "doordash:\n  NODE_ENV: production",
      "# DOORDASH_ENV=production",
      "DOORDASH_ENV=\nPRODUCTION=1",
      "DOORDASH_ENV=production\nDOORDASH_SANDBOX=true",
    ].map((setting) => [beside(setting), "--env sandbox"]),
  ])("gets none where the names do not clash (%#)", async (file, target) => {
    await deployAs(OLD.json);
    const { code, stderr } = await cli(`rotate ${target} --key -`, file);
    expect([code, stderr.includes("Warning")]).toEqual([0, false]);
  });

  test.each([
    ["a first key", "n\n", [], undefined],
    ["a first key", "y\n", [], NEW.json],
    ["a later key", "n\n", [OLD.json], OLD.json],
    ["a later key", "y\n", [OLD.json], NEW.json],
  ])("is asked about on a terminal, as %s answered %j", async (_, typed, stored, current) => {
    const aws = await deployAs(...stored);
    const file = scratchFile(variables("DOORDASH_PROD"));
    const terminal = Object.assign(Readable.from([typed]), { isTTY: true });
    const { code } = await cli(["rotate", "--env", "sandbox", "--key", file], terminal);
    expect([code === 0, (await aws.stages()).current]).toEqual([typed === "y\n", current]);
  });

  test("is followed by a rollback that works, ahead of the advice to delete the old key", async () => {
    const aws = await deployAs(OLD.json);
    const { stdout } = await cli("rotate --env sandbox --key -", variables("DOORDASH_PROD"));
    expect(stdout).toMatch(/wrong key, delete no key.*Delete key/s);
    await cli(offered(stdout, "rollback"));
    expect((await aws.stages()).current).toBe(OLD.json);
  });

  test("gets a warning from a setting beside it in the shell", async () => {
    await deployAs(OLD.json);
    for (const line of beside("DOORDASH_ENV=production").trim().split("\n"))
      vi.stubEnv(...line.split("="));
    expect((await cli("rotate --env sandbox")).stderr).toContain("beside the key says production");
  });

  test("is asked about once, even if it comes from the shell's variables", async () => {
    const aws = await deployAs(OLD.json);
    for (const line of variables("DOORDASH_PROD").split("\n")) vi.stubEnv(...line.split("="));
    const terminal = Object.assign(Readable.from(["y\n"]), { isTTY: true });
    const { stderr } = await cli("rotate --env sandbox", terminal);
    expect(stderr.match(/\[y\/N]/g)).toHaveLength(1);
    expect(stderr).toContain("say production");
    expect((await aws.stages()).current).toBe(NEW.json);
  });
});

test.each(["token", "status", "check", "rollback", "rotate --key -"])(
  "%s suggests the environment's name in place of the function's",
  async (command) => {
    await deploy(OLD.json);
    const { code, stderr } = await cli(`${command} --env doordash-jwt-sandbox`, NEW.json);
    expect([code, stderr.includes("Did you mean --env sandbox?")]).toEqual([1, true]);
  },
);

test.each(["rotate --env sandbox --key -", "token --key -", "dev --key -", "inspect"])(
  "%s names empty standard input as that",
  async (command) => {
    for (const input of ["", " \r\n"]) {
      const { code, stderr } = await cli(command, input);
      expect([code, stderr]).toEqual([1, expect.stringContaining("Standard input is empty.")]);
    }
  },
);

test("an empty file is named as that", async () => {
  const file = scratchFile("");
  expect((await cli(["token", "--key", file])).stderr).toContain(`${file} is empty.`);
});

test("a no at the question is not called an error, and still exits 1", async () => {
  await deploy(OLD.json);
  for (const [field, value] of Object.entries(NEW.stored)) {
    vi.stubEnv(`DOORDASH_${field.toUpperCase()}`, value);
  }
  const terminal = Object.assign(Readable.from(["n\n"]), { isTTY: true });
  const { code, stderr } = await cli("rotate --env sandbox", terminal);
  expect(stderr).toMatch(/^Nothing was changed/m);
  expect([code, stderr.includes("error:")]).toEqual([1, false]);
});

test.each([
  ["rotate --env sandbox --key -", NEW.json, /Waiting for the access key.*Ctrl-C/],
  ["inspect", "token", /Waiting for the token.*Ctrl-C/],
])("%s says that it waits on an open pipe, and how to end that", async (command, input, notice) => {
  await deploy(OLD.json);
  stopTimers();
  const pipe = new PassThrough();
  const running = cli(command, pipe);
  while (pipe.listenerCount("readable") === 0) await new Promise(setImmediate);
  vi.advanceTimersByTime(2000);
  pipe.end(input);
  expect((await running).stderr).toMatch(notice);
  expect((await cli(command, input)).stderr).not.toContain("Waiting");
});

describe("a command that is offered for pasting", () => {
  async function offerWith(flags: string) {
    const { doordash } = await deploy(OLD.json, NEW.json);
    doordash.keys.delete(NEW);
    const given = flags.replace("URL", doordash.url);
    const { stdout } = await cli(`check --env sandbox ${given}`);
    return { given, command: offered(stdout, "rollback") };
  }

  test.each([
    "--profile AdministratorAccess-123456789012-production1",
    "--check-url URL/marketplace/api/v1/stores/01ARZ3NDEKTSV4RRFFQ69G5FAV/menuDetails",
    "--check-url URL/drive/v2/deliveries/order-aaaaaaaa-1111-4111-8111-111111111111",
  ])("runs as printed with %s", async (flags) => {
    const profile = `[profile ${flags.split(" ")[1]}]\naws_access_key_id=a\naws_secret_access_key=b`;
    vi.stubEnv("AWS_CONFIG_FILE", scratchFile(profile));
    const { given, command } = await offerWith(flags);
    expect(command).toContain(given);
    expect((await cli(command)).code).toBe(0);
  });

  test.each([
    `/${OLD.signingSecret}/x`,
    `/?key=${OLD.signingSecret}`,
    `/${OLD.signingSecret.slice(0, 20)}/${OLD.signingSecret.slice(21)}=`,
  ])("still hides a signing secret in the URL (%#)", async (path) => {
    expect((await offerWith(`--check-url URL${path}`)).command).toContain("[hidden]");
  });
});
