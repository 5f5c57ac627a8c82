// An error gives the reason that AWS or the network gave, and does not guess another.
import { describe, expect, test } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { stopClock } from "../stand-ins/clock";
import { startDoorDash } from "../stand-ins/doordash";
import { NEW, OLD } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";

async function deploy() {
  stopClock();
  const doordash = await startDoorDash(OLD, NEW);
  const aws = await startAws(undefined, { checkUrl: doordash.url });
  await aws.store(OLD.json);
  return { aws, doordash };
}
const outputOf = async (command: string) => {
  const { code, stdout, stderr } = await cli(`${command} --env sandbox`, NEW.json);
  expect(code).toBe(1);
  return stdout + stderr;
};
const clientsError = (options) =>
  createDoorDashAuth(options)
    .getToken()
    .catch((error) => error);

/** Each message ends in a signing secret, which no output may repeat. */
const refusing =
  (type: string, message: string, status = 400) =>
  () =>
    refusal(type, status, `${message} ${OLD.signingSecret}`);
const denying = (reason: string) =>
  refusing(
    "AccessDeniedException",
    `User: x is not authorized to perform: y ${reason} the y action`,
    403,
  );

describe.each([
  "with an explicit deny in a service control policy",
  "with an explicit deny in a resource-based policy",
  "with an explicit deny in an identity-based policy",
  "because no VPC endpoint policy allows",
  "because no permissions boundary allows",
])("a denial %s", (reason) => {
  function expectTheReason(text: string) {
    expect(text).toContain(reason);
    expect(text).not.toMatch(/Allow that for this role|Check its role|Grant it/);
  }

  test("is passed on by the commands and the client", async () => {
    const { aws } = await deploy();
    aws.on("lambda:", denying(reason));
    for (const command of ["token", "status", "check"]) expectTheReason(await outputOf(command));
    for (const target of [{ functionName: FUNCTION_NAME }, { url: aws.url }]) {
      const { code, message } = await clientsError(target);
      expect(code).toBe("AccessDenied");
      expectTheReason(message);
    }
  });

  test("of the secret is passed on by the commands and the function", async () => {
    (await deploy()).aws.on("GetSecretValue", denying(reason));
    for (const command of ["token", "rotate --key -"]) expectTheReason(await outputOf(command));
  });
});

test("a missing grant is still called that", async () => {
  (await deploy()).aws.on("lambda:", denying("because no identity-based policy allows"));
  expect(await outputOf("token")).toContain("Allow that for this role");
});

test.each([
  [
    "InvalidRequestException",
    "You can't access a secret from a different AWS account if you encrypt",
    /in another account.*KMS key of your own/,
  ],
  [
    "InvalidRequestException",
    "You can't do this because it was marked for deletion.",
    /scheduled for deletion/,
  ],
  ["InvalidRequestException", "A new cause.", /state does not allow this/],
  [
    "DecryptionFailure",
    "(Service: AWSKMS; Status Code: 400; Error Code: DisabledException;",
    /KMS.*\(DisabledException\)/,
  ],
  ["AccessDeniedException", "Access to KMS is not allowed", /KMS would not decrypt|kms:Decrypt/],
])("%s, %j, is explained by the function and the commands", async (type, message, cause) => {
  (await deploy()).aws.on("GetSecretValue", refusing(type, message));
  for (const command of ["token", "status"]) expect(await outputOf(command)).toMatch(cause);
});

test.each([
  ["SomethingNewException", 400, "(SomethingNewException). AWS refused the call."],
  ["InternalServiceError", 500, "(InternalServiceError). The trouble is at AWS"],
])("AWS's own %s is not blamed on the network", async (type, status, cause) => {
  (await deploy()).aws.on("DescribeSecret", refusing(type, "No.", status));
  expect(await outputOf("status")).toContain(cause);
});

describe("a proxy's page in place of DoorDash's answer", () => {
  test.each([
    [200, "text/html", "<!DOCTYPE html><title>Sign in</title>"],
    [200, "text/plain", "\ufeff\n<html>"],
    [200, "text/html; charset=utf-8", "Blocked by policy"],
    [401, "text/html", "<html>"],
    [403, "text/html", "<html>"],
  ])("proves nothing, with status %i as %s", async (status, type, page) => {
    const { aws, doordash } = await deploy();
    doordash.intercept = (_, response) =>
      response.writeHead(status, { "content-type": type }).end(page);
    for (const command of ["rotate --key -", "check"]) {
      const output = await outputOf(command);
      expect(output).toMatch(/web page.*unproven.*a proxy or a firewall answered/);
      expect(output).not.toContain("That address");
    }
    expect((await aws.stages()).current).toBe(OLD.json);
  });

  test("proves nothing as the answer to the spoiled token either", async () => {
    const { doordash } = await deploy();
    doordash.intercept = (_, response) =>
      doordash.requests.length === 1
        ? response.writeHead(404).end("{}")
        : response.writeHead(403).end("<html>");
    expect(await outputOf("rotate --key -")).toContain("a proxy or a firewall answered");
  });

  test.each(["{}", ""])("is not assumed for %j that is sent as text/html", async (body) => {
    const { doordash } = await deploy();
    doordash.intercept = (_, response) =>
      doordash.requests.length === 1 &&
      response.writeHead(200, { "content-type": "text/html" }).end(body);
    expect((await cli("rotate --env sandbox --key -", NEW.json)).code).toBe(0);
  });
});
