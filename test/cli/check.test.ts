import { expect, test } from "vitest";
import { startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { advance, stopClock } from "../stand-ins/clock";
import { startDoorDash } from "../stand-ins/doordash";
import { madeUpKey, NEW, OLD, TOKEN_MARK } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";

async function deploy(...stored: string[]) {
  stopClock();
  const doordash = await startDoorDash(OLD, NEW);
  const aws = await startAws(undefined, { checkUrl: `${doordash.url}/mine` });
  for (const value of stored) await aws.store(value);
  aws.on("InvokeFunctionUrl", ({ headers }, proceed) =>
    headers.authorization ? proceed() : DENIED,
  );
  return { aws, doordash };
}
const DENIED = refusal("AccessDeniedException", 403);

/** The exit code, and each step's result by its name. */
async function check(flags = "") {
  const { code, stdout, stderr } = await cli(`check --env sandbox --json ${flags}`.trim());
  expect(stdout + stderr).not.toContain(TOKEN_MARK);
  const { steps, passed } = JSON.parse(stdout);
  expect(passed).toBe(code === 0);
  const results = steps.map(({ name, result, detail }) => [name, `${result}: ${detail}`]);
  return { code, ...Object.fromEntries(results) };
}
const like = (pattern: RegExp) => expect.stringMatching(pattern);

test("passes each step of a sound deployment, at its own checkUrl, and writes nothing", async () => {
  const { aws, doordash } = await deploy(OLD.json);
  const { code, stdout } = await cli("check --env sandbox");
  expect(
    stdout,
  ).toBe(`passed   Deployment               doordash-jwt-sandbox in account 123456789012, us-east-1
passed   Key                      The secret holds key ${OLD.keyId}.
passed   Invoke                   A sound token of key ${OLD.keyId}.
passed   URL                      A sound token of key ${OLD.keyId}.
passed   URL without a signature  It is refused (HTTP 403).
passed   DoorDash                 ${new URL(doordash.url).host} takes the token (HTTP 200; with the signature spoiled, HTTP 401 "No.").

doordash-jwt-sandbox works.
`);
  expect([code, aws.count("PutSecretValue"), aws.count("UpdateSecret")]).toEqual([0, 0, 0]);
  expect(doordash.requests).toMatchObject(Array(2).fill({ method: "GET", path: "/mine" }));
});

test("set-key and rollback use the deployment's checkUrl too, unless --check-url overrules it", async () => {
  const { doordash } = await deploy(OLD.json);
  await cli("set-key --env sandbox --key -", NEW.json);
  await cli("rollback --env sandbox");
  await check(`--check-url ${doordash.url}/other`);
  expect(doordash.accepted.map(({ path }) => path)).toEqual(["/mine", "/mine", "/other"]);
});

test("fails without a key, and does not ring the alarm", async () => {
  const { aws } = await deploy();
  expect(await check()).toMatchObject({
    code: 1,
    Key: like(/^failed: .*no key yet.*set-key --env sandbox/),
  });
  expect(
    aws.calls.filter(({ action, headers }) => action.includes("Invoke") && headers.authorization),
  ).toEqual([]);
});

test("fails for a key that was deleted at DoorDash", async () => {
  (await deploy(OLD.json)).doordash.keys.clear();
  expect(await check()).toMatchObject({
    code: 1,
    DoorDash: like(/^failed: DoorDash refused.*create a key/),
  });
});

test("fails while DoorDash is down, unless told not to ask it", async () => {
  (await deploy(OLD.json)).doordash.intercept = (_, response) => response.writeHead(503).end();
  expect(await check()).toMatchObject({
    code: 1,
    DoorDash: like(/^failed: .*HTTP 503.*Try again later/),
  });
  expect(await check("--skip-check")).toMatchObject({ code: 0, DoorDash: like(/^skipped/) });
});

const failTheFunctionsReads =
  (answer) =>
  ({ headers }, proceed) =>
    headers.authorization.includes("=function/") ? answer : proceed();

test("fails for a function that may not read its secret, although its cache is warm", async () => {
  const { aws } = await deploy(OLD.json);
  await check();
  advance(2);
  aws.on("GetSecretValue", failTheFunctionsReads(DENIED));
  expect(await check()).toMatchObject({
    code: 1,
    Invoke: like(/^failed: .*may not read its secret. Check its role/),
  });
});

test("fails for a function that signs with a replaced key for longer than its cache lasts", async () => {
  const { aws } = await deploy(OLD.json);
  await check();
  await aws.store(NEW.json);
  aws.on("GetSecretValue", failTheFunctionsReads(refusal("SomethingPassing")));
  expect((await check()).Invoke).toMatch(/^passed: .*just replaced/);
  advance(60);
  expect((await check()).Invoke).toMatch(/^failed: .*stale version.*staleBecause/);
});

test.each([
  ["a bad key", madeUpKey(4).json],
  ["a wrong signing secret", JSON.stringify({ ...OLD.stored, signing_secret: NEW.signingSecret })],
])("does not pass on the previous key's token while %s is stored", async (_, value) => {
  const { aws } = await deploy(OLD.json);
  await check();
  await aws.store(value);
  aws.on("GetSecretValue", failTheFunctionsReads(refusal("SomethingPassing")));
  expect(await check()).toMatchObject({
    code: 1,
    DoorDash: like(/^failed: .*not taken up.*unproven.*doordash-jwt check --env sandbox/),
  });
});

test.each(["lambda:GetFunctionConfiguration", "DescribeSecret", "InvokeFunctionUrl"])(
  "under a role without %s, passes, and its last line says that it did not see everything",
  async (action) => {
    const { aws, doordash } = await deploy(OLD.json);
    const { intercept } = aws;
    aws.intercept = (call, proceed) =>
      call.action.endsWith(action) ? DENIED : intercept(call, proceed);
    expect(await cli(`check --env sandbox --check-url ${doordash.url}`)).toMatchObject({
      code: 0,
      stdout: like(/this role could not see everything\.\n$/),
    });
  },
);

test("after a change of key, passes, and says until when other containers may use the old one", async () => {
  const { aws } = await deploy(OLD.json);
  const said = async () => {
    const { code, stdout, stderr } = await cli("check --env sandbox");
    expect(code).toBe(0);
    return stdout + stderr;
  };
  expect(await said()).not.toContain("rejectedKeyId");
  await aws.store(NEW.json);
  const until = new Date(Date.now() + 63_000).toISOString();
  const note = `Until ${until}, a caller that sends no rejectedKeyId may still get a token of the previous key ${OLD.keyId}`;
  expect(await said()).toContain(note);
  expect((await check()).Key).toContain(note);
  advance(60);
  expect(await said()).not.toContain("rejectedKeyId");

  await aws.store(NEW.json);
  expect(await said()).not.toContain("rejectedKeyId");
});

test("fails for a URL that lets an unsigned call in", async () => {
  (await deploy(OLD.json)).aws.on("");
  expect(await check()).toMatchObject({
    code: 1,
    "URL without a signature": like(/^failed: .*AWS_IAM/),
  });
});

test("raises no false alarm for a URL that answers no one", async () => {
  (await deploy(OLD.json)).aws.on("InvokeFunctionUrl", () =>
    refusal("TooManyRequestsException", 429),
  );
  expect((await check())["URL without a signature"]).toMatch(/^failed: .*HTTP 429.*Try again/);
});

test("skips the URL of a function that has none", async () => {
  (await deploy(OLD.json)).aws.on("UrlConfig", () => refusal("ResourceNotFoundException", 404));
  expect(await check()).toMatchObject({ code: 0, URL: "skipped: The function has no URL." });
});

const NO_SUCH_CALL = "Unable to determine service/operation name to be authorized";
test.each([
  ["JSON", () => refusal("AccessDeniedException", 403, NO_SUCH_CALL)],
  [
    "XML",
    ({ response }) =>
      void response
        .writeHead(403)
        .end(`<AccessDeniedException><Message>${NO_SUCH_CALL}</Message></AccessDeniedException>`),
  ],
])("does not blame the role in a region that says in %s that it has no URLs", async (_, answer) => {
  (await deploy(OLD.json)).aws.on("UrlConfig", answer);
  expect(await check()).toMatchObject({ code: 0, URL: "skipped: The function has no URL." });
});

test("under a role that may only invoke, skips what it may not see", async () => {
  const { aws, doordash } = await deploy(OLD.json);
  aws.on("lambda:", ({ action }, proceed) =>
    action === "lambda:InvokeFunction" ? proceed() : DENIED,
  );
  expect(await check(`--check-url ${doordash.url}`)).toEqual({
    code: 0,
    Deployment: like(/^skipped: This role may not use lambda:GetFunctionConfiguration/),
    Key: like(/^skipped/),
    Invoke: like(/^passed/),
    URL: like(/^skipped: This role may not use lambda:GetFunctionUrlConfig/),
    "URL without a signature": like(/^skipped/),
    DoorDash: like(/^passed/),
  });
});

test("proves nothing without a token, even if no step has failed", async () => {
  (await deploy(OLD.json)).aws.on("lambda:", () => DENIED);
  expect(await cli("check --env sandbox --skip-check")).toMatchObject({
    code: 1,
    stdout: like(/is unproven/),
  });
});

test.each([
  [/^failed: AWS refused the credentials/, refusal("ExpiredTokenException", 403)],
  [/^failed: There is no function/, refusal("ResourceNotFoundException", 404)],
  [
    /^failed: .*cannot be decrypted \(KMSAccessDeniedException\)/,
    { status: 200, body: { Environment: { Error: { ErrorCode: "KMSAccessDeniedException" } } } },
  ],
])("stops at a deployment that it cannot find out about: %s", async (message, answer) => {
  (await deploy(OLD.json)).aws.on("GetFunctionConfiguration", () => answer);
  expect(await check()).toMatchObject({
    code: 1,
    Deployment: like(message),
    Invoke: like(/^skipped/),
  });
});
