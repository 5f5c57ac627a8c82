// A login that gives no credentials is named as the cause, by the commands and by the client.
import { createHash, generateKeyPairSync } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { skipPauses } from "../stand-ins/clock";
import { OLD, SECRET_MARK } from "../stand-ins/keys";
import { scratchFile, scratchFolder } from "../stand-ins/processes";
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
  test.each([
    ["an expired SSO login", () => sso(PAST), /has expired.* Run: aws sso login --profile work$/],
    [
      "an SSO session that the server has ended",
      () => Promise.all([sso(FUTURE), signInRefuses(401, "UnauthorizedException")]),
      /ended by the server. Run: aws sso login --profile work$/,
    ],
    [
      "an SSO role that is not assigned",
      () => Promise.all([sso(FUTURE), signInRefuses(403, "ForbiddenException")]),
      /not assigned you the sso_role_name.* aws configure sso --profile work$/,
    ],
    [
      "an SSO that fails for an unknown reason",
      () => Promise.all([sso(FUTURE), signInRefuses(400, "SomethingNewException")]),
      /failed \(SomethingNewException\). Try again. If it lasts, run: aws sso login --profile work$/,
    ],
    ["an SSO profile that lacks settings", () => useProfiles("sso_start_url=x"), /incomplete/],
    [
      "an expired aws login",
      () =>
        Promise.all([
          login(),
          signInRefuses(401, "AccessDeniedException", { error: "TOKEN_EXPIRED" }),
        ]),
      /login has expired.* Run: aws login --profile work$/,
    ],
    ["an SSO login that was never made", () => sso(undefined), /never made. Run: aws sso login/],
    [
      "an aws login whose password has changed",
      () =>
        Promise.all([
          login(),
          signInRefuses(401, "AccessDeniedException", { error: "USER_CREDENTIALS_CHANGED" }),
        ]),
      /refused to renew the login. Run: aws login --profile work$/,
    ],
    ["a damaged aws login", () => login(OLD.signingSecret), /Run: aws login --profile work$/],
    [
      "a credential_process that prints no JSON",
      () => useProfiles(`credential_process=echo ${OLD.signingSecret}`),
      /credential_process of the AWS profile work failed/,
    ],
  ])("%s is named", async (_, setUp, cause) => {
    await setUp();
    vi.stubEnv("AWS_PROFILE", profile);
    const { code, stderr } = await cli(`token --env sandbox --profile ${profile}`);
    expect([code, stderr.trim()]).toEqual([1, expect.stringMatching(cause)]);
    expect(stderr).toContain(`the profile ${profile} from --profile`);

    const error = await clientsError();
    expect(error).toMatchObject({ code: "AccessDenied", message: expect.stringMatching(cause) });
    expect(error.message).toContain(`the profile ${profile} from AWS_PROFILE`);
    expect(error.message).not.toContain(SECRET_MARK);
  });
});

describe.each([
  ["SSO", () => sso(FUTURE)],
  ["aws login", () => login()],
])("with a valid login by %s", (kind, logIn) => {
  const answers = (status: number, body: string) => async () =>
    vi.stubEnv(
      "AWS_ENDPOINT_URL",
      await listen((_, __, response) => response.writeHead(status).end(body)),
    );

  test.each([
    ["a named 503", () => signInRefuses(503, "ServiceUnavailableException"), /ServiceUnavailable/],
    ["a named 500", () => signInRefuses(500, "InternalFailure"), /InternalFailure/],
    ["a 429", () => signInRefuses(429, "ThrottlingException"), /ThrottlingException/],
    ["a 503 without a name", answers(503, '{"message":"Service Unavailable"}'), /Unavailable/],
    ["a 502 page", answers(502, `<html>${OLD.signingSecret}</html>`), /cannot be read/],
    ["no connection", () => {}, /\(ECONNREFUSED\). Check the network/],
  ])("%s is an outage, and no expired login", async (_, setUp, cause) => {
    skipPauses();
    logIn();
    await setUp();
    vi.stubEnv("AWS_PROFILE", "work");
    const { stderr } = await cli("token --env sandbox --profile work");
    expect(stderr).toMatch(cause);
    const error = await clientsError();
    // After an aws login, the SDK's chain goes on to other providers, and forgets the reason.
    expect(error).toMatchObject(
      kind === "SSO"
        ? { code: "ServiceUnavailable", message: expect.stringMatching(cause) }
        : { code: "AccessDenied", message: expect.stringContaining("does not say why") },
    );
    expect(stderr + error.message).not.toMatch(/expired|<html>/);
  });

  test("an empty 503 is not called an expired login", async () => {
    logIn();
    await answers(503, "")();
    const { stderr } = await cli("token --env sandbox --profile work");
    expect(stderr).toContain("does not say why");
  });
});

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
    /provider was refused \(NotAuthorizedException\)/,
  ],
  [
    "AccessDenied",
    `May not sts:AssumeRole on resource: ${ROLE}`,
    403,
    "AccessDenied",
    /STS.*role\/operator/,
  ],
  ["Error", "The vault is locked.", undefined, "ServiceUnavailable", /provider failed \(Error\)/],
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
  [undefined, /profile gone from AWS_PROFILE. There is no such profile/],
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
    /role\/operator.*deny in a resource control policy/,
  );
});
