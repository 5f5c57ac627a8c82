// A fault in the credentials or their settings is named, and is not blamed on the network.
import { expect, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { skipPauses } from "../stand-ins/clock";
import { OLD } from "../stand-ins/keys";
import { scratchFile, scratchFolder } from "../stand-ins/processes";
import { ROLE } from "../stand-ins/sts";

const NO_KEYS = { AWS_ACCESS_KEY_ID: undefined };
const profile = (settings: string, more = {}) => ({
  ...NO_KEYS,
  AWS_PROFILE: "work",
  AWS_CONFIG_FILE: scratchFile(`[profile work]\n${settings}`),
  ...more,
});
const failureOf = (options) =>
  createDoorDashAuth(options)
    .getToken()
    .catch((error) => error);

test.each([
  ["AWS_ACCESS_KEY_ID holds a line break", () => ({ AWS_ACCESS_KEY_ID: "hush\n" })],
  ["AWS_SESSION_TOKEN holds a line break", () => ({ AWS_SESSION_TOKEN: "hush\r\n" })],
  ["AWS_SESSION_TOKEN holds a line break, or", () => ({ AWS_SESSION_TOKEN: "\u201chush\u201d" })],
  [
    "such as sso_session",
    () =>
      profile(`sso_session=shpo\nsso_account_id=123456789012\nsso_role_name=Operator
[sso-session shop]\nsso_region=us-east-1\nsso_start_url=https://127.0.0.1/start`),
  ],
  [
    "token file cannot be read",
    () => profile(`role_arn=${ROLE}\nweb_identity_token_file=${__dirname}/no-such-file`),
  ],
  [
    "(EISDIR). A token file",
    () => ({ ...NO_KEYS, AWS_ROLE_ARN: ROLE, AWS_WEB_IDENTITY_TOKEN_FILE: scratchFolder() }),
  ],
  [
    "(ENOENT). A token file",
    () => ({
      ...NO_KEYS,
      AWS_CONTAINER_CREDENTIALS_FULL_URI: "http://127.0.0.1:1/",
      AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE: `${__dirname}/no-such-file`,
    }),
  ],
  [
    "line break",
    () =>
      profile(`role_arn=${ROLE}\ncredential_source=Environment`, {
        AWS_ACCESS_KEY_ID: "hush\n",
      }),
  ],
])("the client and the commands say at once: %s", async (cause, settings) => {
  const pause = skipPauses();
  const aws = await startAws();
  for (const [name, value] of Object.entries(settings())) vi.stubEnv(name, value);
  const { code, message } = await failureOf({ functionName: FUNCTION_NAME });
  const said = [message];
  for (const command of ["token", "status"])
    said.push((await cli(`${command} --env sandbox`)).stderr);
  expect(said).toEqual(said.map(() => expect.stringContaining(cause)));
  expect(said.join()).not.toMatch(/network|hush/);
  expect([code, pause.mock.calls, aws.calls]).toEqual(["AccessDenied", [], []]);
});

const missingFile = Object.assign(new Error("hush"), { code: "ENOENT", syscall: "open" });

test.each([
  ["no accessKeyId", { accessKeyId: undefined, secretAccessKey: undefined }],
  ["no secretAccessKey", { accessKeyId: "hush" }],
  ["no accessKeyId", async () => undefined],
  ["accessKeyId holds a line break", { accessKeyId: "hush\n", secretAccessKey: "hush" }],
  ["your credentials provider (ENOENT)", () => Promise.reject(missingFile)],
])("the client's own credentials give: %s", async (cause, credentials) => {
  const pause = skipPauses();
  const { url } = await startAws();
  for (const target of [{ functionName: FUNCTION_NAME }, { url }]) {
    const { code, message } = await failureOf({ ...target, credentials });
    expect([code, message]).toEqual(["AccessDenied", expect.stringContaining(cause)]);
    expect(message).not.toContain("hush");
  }
  expect(pause).not.toHaveBeenCalled();
});

test.each([
  ["a session token's line break, which fetch trims", { sessionToken: "dummy\n" }],
  ["empty keys, which dev takes", { accessKeyId: "", secretAccessKey: "" }],
  ["a session token that is null", { sessionToken: null }],
])("a call to the URL still works with %s", async (_, odd) => {
  const aws = await startAws();
  await aws.store(OLD.json);
  const credentials = { accessKeyId: "dummy", secretAccessKey: "dummy", ...odd };
  expect(await createDoorDashAuth({ url: aws.url, credentials }).getToken()).toMatch(/^eyJ/);
});
