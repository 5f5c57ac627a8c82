// What the function answers when Secrets Manager refuses, fails or holds no key.
import { expect, test, vi } from "vitest";
import { startAws } from "../stand-ins/aws";
import { advance, stopClock, stopTimers } from "../stand-ins/clock";
import { OLD } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";

async function setUp() {
  stopClock();
  const aws = await startAws();
  const handler = aws.newContainer();
  /** The id of the key that signed, or the error. */
  const ask = () =>
    handler({}).then(
      ({ keyId }) => keyId,
      ({ name, message }) => `${name}: ${message}`,
    );
  return { aws, ask };
}

/** A container that has read the key, and is due to read it again. */
async function withCachedKey() {
  const world = await setUp();
  await world.aws.store(OLD.json);
  expect(await world.ask()).toBe(OLD.keyId);
  advance(60);
  return world;
}

const A_POLICY = "not authorized with an explicit deny in a service control policy";

test.each([
  ["AccessDeniedException", "Denied.", "Check its role"],
  ["AccessDeniedException", A_POLICY, "service control policy"],
  ["UnrecognizedClientException", "The token is invalid.", "Check its role"],
  ["ResourceNotFoundException", "Gone.", "has been deleted"],
  ["InvalidRequestException", "It was marked for deletion.", "deletion"],
  ["DecryptionFailure", "No.", "KMS would not decrypt"],
  [
    "DecryptionFailure",
    "Disabled. (Service: Kms, Status Code: 400, Request ID: 1)",
    "KMS would not",
  ],
  ["KMSInvalidStateException", "No.", "KMS would not decrypt"],
  ["AccessDeniedException", "Access to KMS is not allowed", "KMS would not decrypt"],
])("%s (%s) makes the function drop its key", async (name, message, cause) => {
  const { aws, ask } = await withCachedKey();
  aws.on("GetSecretValue", () => refusal(name, 400, message));
  expect(await ask()).toMatch(new RegExp(`^KeyUnavailable: ${name}: .*${cause}`));
});

test.each([
  ["SomethingNew", "Unheard of."],
  ["DecryptionFailure", "(Service: AWSKMS; Status Code: 400; Error Code: ThrottlingException)"],
  ["DecryptionFailure", "(Service: Kms, Status Code: 500, Request ID: 1)"],
  ["DecryptionFailure", "Rate exceeded (Service: Kms, Status Code: 400, Request ID: 1)"],
  ["DecryptionFailure", "You have exceeded the rate at which you may call KMS."],
])("%s (%s) is an outage, which a cached key outlasts", async (name, message) => {
  const { aws, ask } = await withCachedKey();
  aws.on("GetSecretValue", () => refusal(name, 400, message));
  expect(await ask()).toBe(OLD.keyId);
  advance(3600);
  expect(await ask()).toContain(`KeyUnavailable: Secrets Manager is out of reach (${name})`);
});

test("a read that is never answered ends at its deadline", async () => {
  const { aws, ask } = await setUp();
  stopTimers();
  aws.on("GetSecretValue", () => void vi.advanceTimersByTime(4000));
  expect(await ask()).toContain("out of reach (no answer in 4000 ms)");
});

test("a secret that has never had a value is not set, even if it is empty", async () => {
  const { aws, ask } = await setUp();
  expect(await ask()).toMatch(/^KeyNotSet: .*Run: set-key/);
  await aws.store("");
  advance(1);
  expect(await ask()).toMatch(/^KeyNotSet/);
});

test("a refusal of the very first read is not taken for a key that is not set", async () => {
  const { aws, ask } = await setUp();
  aws.on("GetSecretValue", () => refusal("AccessDeniedException"));
  expect(await ask()).toMatch(/^KeyUnavailable: AccessDeniedException/);
});

test.each(["oops", ""])("a cached key outlasts a new version that holds %j", async (value) => {
  const { aws, ask } = await withCachedKey();
  await aws.store(value);
  expect(await ask()).toBe(OLD.keyId);
  advance(3600);
  expect(await ask()).toMatch(/^KeyInvalid: .*Then run: set-key/);
});
