// A login that gives no credentials is named as the cause, by the commands and by the client.
import { createHash, generateKeyPairSync } from "node:crypto";
import dns from "node:dns";
import { mkdirSync, writeFileSync } from "node:fs";
import https from "node:https";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { skipPauses } from "../stand-ins/clock";
import { OLD, SECRET_MARK } from "../stand-ins/keys";
import { scratchFile, scratchFolder } from "../stand-ins/processes";
import { startProxy } from "../stand-ins/proxy";
import { listen, sendJson } from "../stand-ins/server";
import { ROLE, refusingSts } from "../stand-ins/sts";

const [PAST, FUTURE] = ["2020-01-01T00:00:00Z", "2099-01-01T00:00:00Z"];
const SESSION = "arn:aws:iam::123456789012:user/made-up";
const hash = (algorithm: string, text: string) => createHash(algorithm).update(text).digest("hex");

/** The profile `work` has this source, and `role` assumes a role from it. */
function useProfiles(settings: string, cacheFile = "none", cached: unknown = {}) {
  const HOME = scratchFolder();
  mkdirSync(dirname(join(HOME, cacheFile)), { recursive: true });
  writeFileSync(
    join(HOME, cacheFile),
    typeof cached === "string" ? cached : JSON.stringify(cached),
  );
  const profiles = `[profile role]\nrole_arn=made-up\nsource_profile=work\n[profile work]\n${settings}`;
  const env = {
    HOME,
    AWS_CONFIG_FILE: scratchFile(profiles),
    AWS_MAX_ATTEMPTS: "1",
    AWS_ACCESS_KEY_ID: undefined,
  };
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
}

async function signInRefuses(status: number, type: string, body = {}) {
  const headers = { "x-amzn-errortype": type };
  const url = await listen((_, __, response) =>
    sendJson(response, status, { message: "No.", ...body }, headers),
  );
  vi.stubEnv("AWS_ENDPOINT_URL", url);
}

function sso(expiresAt: string) {
  const session = "[sso-session s]\nsso_region=us-east-1\nsso_start_url=https://127.0.0.1/start";
  useProfiles(
    `sso_session=s\nsso_account_id=123456789012\nsso_role_name=Operator\n${session}`,
    `.aws/sso/cache/${hash("sha1", "s")}.json`,
    { accessToken: "dummy", expiresAt },
  );
}

function login(cached?: string) {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const accessToken = {
    accessKeyId: "a",
    secretAccessKey: "b",
    sessionToken: "c",
    accountId: "d",
    expiresAt: PAST,
  };
  const dpopKey = privateKey.export({ type: "sec1", format: "pem" });
  useProfiles(
    `login_session=${SESSION}\nregion=us-east-1`,
    `.aws/login/cache/${hash("sha256", SESSION)}.json`,
    cached ?? { accessToken, clientId: "e", refreshToken: "f", dpopKey },
  );
}

describe.each(["work", "role"])("with the profile %s", (profile) => {
  const refused =
    (logIn, ...answer) =>
    () =>
      Promise.all([logIn(), signInRefuses(...answer)]);
  const bySso = () => sso(FUTURE);

  test.each([
    ["an expired SSO login", () => sso(PAST), /refresh this SSO session/, "aws sso login"],
    ["an SSO login that was never made", () => sso(undefined), /SSO Token/, "aws sso login"],
    [
      "an SSO session that the server has ended",
      refused(bySso, 401, "UnauthorizedException"),
      /UnauthorizedException: No/,
      "aws sso login",
    ],
    [
      "an SSO role that is not assigned",
      refused(bySso, 403, "ForbiddenException"),
      /ForbiddenException: No/,
      "aws sso login",
    ],
    [
      "an expired aws login",
      refused(login, 401, "AccessDeniedException", { error: "TOKEN_EXPIRED" }),
      /expired/,
      "aws login",
    ],
    ["a damaged aws login", () => login(OLD.signingSecret), /SyntaxError\. /, "aws login"],
  ])("%s gives the SDK's reason, and how to log in", async (_, setUp, reason, logIn) => {
    await setUp();
    vi.stubEnv("AWS_PROFILE", profile);
    const { code, stderr } = await cli(`token --env sandbox --profile ${profile}`);
    expect([code, stderr]).toEqual([1, expect.stringMatching(reason)]);
    expect(stderr).toMatch(new RegExp(`${profile} from --profile.*run: ${logIn} --profile work\n`));

    const error = await clientsError();
    expect(error).toMatchObject({ code: "AccessDenied", message: expect.stringMatching(reason) });
    expect(error.message).toMatch(new RegExp(`the profile ${profile} from AWS_PROFILE.*Log in`));
    expect(error.message).not.toContain(SECRET_MARK);
  });

  test.each(["echo SECRET", "echo SECRET; exit 1", "echo SECRET >&2; exit 1"])(
    "nothing of the credential_process %j is shown",
    async (command) => {
      useProfiles(`credential_process=sh -c '${command.replace("SECRET", "hunter2")}'`);
      vi.stubEnv("AWS_PROFILE", profile);
      const { stderr } = await cli("token --env sandbox");
      expect(stderr).toContain("credential_process of the AWS profile work");
      const { code, message } = await clientsError();
      expect([code, /hunter2/.test(stderr + message)]).toEqual(["AccessDenied", false]);
    },
  );
});

const answers = (status: number, body: string) => async () =>
  vi.stubEnv(
    "AWS_ENDPOINT_URL",
    await listen((_, __, response) => response.writeHead(status).end(body)),
  );

function atTwoAddresses() {
  const addresses = ["127.0.0.1", "127.0.0.2"].map((address) => ({ address, family: 4 }));
  vi.spyOn(dns, "lookup").mockImplementation((_, __, found) =>
    setImmediate(found, null, addresses),
  );
  vi.stubEnv("AWS_ENDPOINT_URL", "http://localhost:1");
}

test.each([
  ["a named 503", () => signInRefuses(503, "ServiceUnavailableException"), /ServiceUnavailable/],
  ["a named 500", () => signInRefuses(500, "InternalFailure"), /InternalFailure/],
  ["throttling", () => signInRefuses(429, "TooManyRequestsException"), /TooManyRequests/],
  ["a 503 without a name", answers(503, '{"message":"Service Unavailable"}'), /Unavailable/],
  ["an empty 503", answers(503, ""), /Unknown/],
  ["a 502 page", answers(502, `<html>${OLD.signingSecret}</html>`), /SyntaxError/],
  ["no connection", () => {}, /ECONNREFUSED/],
  ["no connection at two addresses", atTwoAddresses, /AggregateError/],
])("%s from SSO is an outage, and no expired login", async (_, setUp, cause) => {
  skipPauses();
  sso(FUTURE);
  await setUp();
  vi.stubEnv("AWS_PROFILE", "work");
  const { stderr } = await cli("token --env sandbox --profile work");
  expect(stderr).toMatch(cause);
  const error = await clientsError();
  expect(error).toMatchObject({
    code: "ServiceUnavailable",
    message: expect.stringMatching(cause),
  });
  expect(stderr + error.message).not.toMatch(/log in|<html>/i);
});

test.each([
  ["is down", async () => "127.0.0.1:1"],
  ["refuses the tunnel", async () => (await startProxy()).host],
])("a proxy that %s on the commands' way to SSO is no expired login", async (_, proxy) => {
  sso(FUTURE);
  vi.stubEnv("AWS_ENDPOINT_URL", "https://127.0.0.1:2");
  vi.stubEnv("HTTPS_PROXY", await proxy());
  const { stderr } = await cli("token --env sandbox --profile work");
  expect(stderr).toMatch(/proxy.*Try again/);
  expect(stderr).not.toMatch(/log in/i);
});

test.runIf(parseInt(process.versions.node, 10) >= 24)(
  "a tunnel that Node's own proxy support cannot open to SSO is an outage",
  async () => {
    skipPauses();
    sso(FUTURE);
    vi.stubEnv("AWS_PROFILE", "work");
    vi.stubEnv("AWS_ENDPOINT_URL", "https://127.0.0.1:2");
    const { globalAgent } = https;
    onTestFinished(() => void Object.assign(https, { globalAgent }));
    const HTTPS_PROXY = `http://${(await startProxy()).host}`;
    https.globalAgent = new https.Agent({ proxyEnv: { HTTPS_PROXY } });
    expect(await clientsError()).toMatchObject({
      code: "ServiceUnavailable",
      message: expect.stringContaining("ERR_PROXY_TUNNEL"),
    });
  },
);

test("the client asks SSO again after an outage", async () => {
  skipPauses();
  await (await startAws()).store(OLD.json);
  sso(FUTURE);
  vi.stubEnv("AWS_PROFILE", "work");
  const expiration = Date.parse(FUTURE);
  const roleCredentials = { accessKeyId: "a", secretAccessKey: "b", sessionToken: "c", expiration };
  const signIn = vi
    .fn((_, __, response) => sendJson(response, 200, { roleCredentials }))
    .mockImplementationOnce((_, __, response) => response.writeHead(502).end("<html>"));
  vi.stubEnv("AWS_ENDPOINT_URL_SSO", await listen(signIn));
  expect(await createDoorDashAuth({ functionName: FUNCTION_NAME }).getToken()).toMatch(/^eyJ/);
});

test.each([
  [
    "NotAuthorizedException",
    "Invalid login token.",
    400,
    "AccessDenied",
    /your credentials provider \(NotAuthorizedException\)/,
  ],
  [
    "AccessDenied",
    `May not sts:AssumeRole on resource: ${ROLE}`,
    403,
    "AccessDenied",
    /sts:AssumeRole.*role\/operator/,
  ],
  ["Error", "The vault is locked.", undefined, "ServiceUnavailable", /provider \(Error\). Call it/],
])(
  "a caller's own provider that fails with %s is not taken for another",
  async (name, text, httpStatusCode, code, cause) => {
    skipPauses();
    const failure = Object.assign(new Error(text), { name, $metadata: { httpStatusCode } });
    const credentials = () => Promise.reject(failure);
    await expect(
      createDoorDashAuth({ functionName: FUNCTION_NAME, credentials }).getToken(),
    ).rejects.toMatchObject({
      code,
      message: expect.stringMatching(cause),
    });
  },
);

test("a caller's own helper that fails is not taken for AWS's sign-in, nor run again", async () => {
  const failure = new Error("Command failed: vault\nconnect ECONNREFUSED 127.0.0.1:8200");
  const credentials = vi
    .fn()
    .mockRejectedValue(Object.assign(failure, { name: "CredentialsProviderError" }));
  const auth = createDoorDashAuth({ functionName: FUNCTION_NAME, credentials });
  await expect(auth.getToken()).rejects.toMatchObject({ code: "AccessDenied" });
  expect(credentials).toHaveBeenCalledOnce();
});

const clientsError = () =>
  createDoorDashAuth({ functionName: FUNCTION_NAME })
    .getToken()
    .catch((error) => error);

test.each([
  ["orders", /profile gone from AWS_PROFILE.*remove it from the function's environment/],
  [undefined, /profile gone from AWS_PROFILE.*name another profile/],
])("a stray AWS_PROFILE is named, in the Lambda %s", async (lambda, message) => {
  vi.spyOn(console, "warn").mockImplementation(() => {});
  vi.stubEnv("AWS_LAMBDA_FUNCTION_NAME", lambda);
  vi.stubEnv("AWS_PROFILE", "gone");
  expect(await clientsError()).toMatchObject({
    code: "AccessDenied",
    message: expect.stringMatching(message),
  });
});

test("a policy that keeps STS from granting a role is named", async () => {
  await refusingSts("Not authorized with an explicit deny in a resource control policy");
  expect((await clientsError()).message).toMatch(
    /profile operator.*deny in a resource control policy/,
  );
});

test("a credential that STS quotes is not passed on", async () => {
  await refusingSts(`Bad token ${OLD.signingSecret}\nx-amz-security-token:hunter2`);
  expect((await clientsError()).message).toContain("AWS says: Bad token [hidden]. Check");
});
