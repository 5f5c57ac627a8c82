// A login that gives no credentials is named as the cause, by the commands and by the client.
import { createHash, generateKeyPairSync } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { FUNCTION_NAME } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { OLD, SECRET_MARK } from "../stand-ins/keys";
import { scratchFile, scratchFolder } from "../stand-ins/processes";
import { listen, sendJson } from "../stand-ins/server";
import { refusingSts } from "../stand-ins/sts";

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
    ["an SSO that is out of reach", () => sso(FUTURE), /\(ECONNREFUSED\). Check the network/],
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
