// Whatever a command tells the operator to do must be safe to do.
import http from "node:http";
import https from "node:https";
import { PassThrough } from "node:stream";
import { describe, expect, test, vi } from "vitest";
import { setKeyCommand } from "../../lambda/contract/names";
import { cli, offered } from "../stand-ins/cli";
import { advance, stopClock, stopTimers } from "../stand-ins/clock";
import { deploy } from "../stand-ins/deployment";
import { NEW, OLD, THIRD } from "../stand-ins/keys";
import { scratchFile } from "../stand-ins/processes";

test("a good rotate says what it did and what is next, in five lines", async () => {
  const { doordash } = await deploy(OLD.json);
  stopClock(Date.parse("2030-01-01T00:00:00Z"));
  const { stdout, stderr } = await cli("rotate --env sandbox", NEW.json);
  expect(
    stderr + stdout,
  ).toBe(`Asked to store key ${NEW.keyId} in doordash-jwt-sandbox in account 123456789012, us-east-1.
${new URL(doordash.url).host} takes key ${NEW.keyId} (HTTP 200; with the signature spoiled, HTTP 401 "No.").
Key ${NEW.keyId} is now current. The function signs with it within 60 s.
Next, run: npx --no-install doordash-jwt check --env sandbox --region us-east-1
Delete key ${OLD.keyId} in DoorDash's portal after 2030-01-01T01:31:03.000Z, but only once check passes, and only if nothing else uses it. If it has leaked, do not wait: delete it now.
`);
  expect((await cli(offered(stdout, "check"))).code).toBe(0);
});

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
    const flags = `${target} --check-url '${doordash.url}/a?b&c'`;
    expect(offered(stdout, "set-key")).toBe(`set-key ${flags}`);
    expect(offered(stdout, "rollback")).toBe(`rollback ${flags} --to ${OLD.keyId}`);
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

  test("to a deleted key asks for a new one if the current version is malformed", async () => {
    (await deploy(OLD.json, "oops")).doordash.keys.delete(OLD);
    expect((await cli("rollback --env sandbox")).stderr).toContain("create a key");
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
  ])("leaves out a URL that may hold a signing secret: %s", async (path) => {
    const { command } = await offerWith(`--check-url URL${path}`);
    expect(command).toBe(`rollback --env sandbox --region us-east-1 --to ${OLD.keyId}`);
  });

  const LONG = "Deliveries-DoorDashHandler1F3B3B02-RWCKDnB08qaZx7Tq";

  test("shows a long name of a function that has answered", async () => {
    const { aws } = await deploy();
    const errorMessage = `Run: ${setKeyCommand(LONG, "us-east-1")}`;
    aws.on("Invoke", () => ({ status: 200, body: { errorType: "KeyNotSet", errorMessage } }));
    expect((await cli(`token --function ${LONG}`)).stderr).toContain(errorMessage);
  });

  test.each([
    [LONG, LONG],
    ["shop!key", "'shop!key'"],
  ])("restores the secret %s", async (name, word) => {
    const { aws } = await deploy();
    const ARN = aws.secretArn.replace("doordash", name);
    aws.on("DescribeSecret", () => ({ status: 200, body: { ARN, DeletedDate: 1 } }));
    expect((await cli(`status --secret-id ${name}`)).stderr).toContain(`--secret-id ${word} `);
  });
});

test.each([
  ["a file", (name) => cli(["token", "--key", name])],
  ["a profile", (name) => cli(["status", "--env", "sandbox", "--profile", name])],
  [
    "the shell's profile",
    (name) => {
      vi.stubEnv("AWS_PROFILE", name);
      return cli("status --env sandbox");
    },
  ],
])("the name of %s puts no control character on the terminal", async (_, run) => {
  await deploy();
  expect((await run("a\u001b[2J\r\n\u009b\u202eb")).stderr).toContain("a?[2J????b");
});
