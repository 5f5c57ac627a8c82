// The bundle that is deployed, with the real SDK, against a Secrets Manager on loopback.
import { describe, expect, test } from "vitest";
import { type Interceptor, startAws, urlEvent } from "../stand-ins/aws";
import { startContainer } from "../stand-ins/container";
import { judge } from "../stand-ins/doordash";
import { NEW, OLD } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";

async function deploy() {
  const aws = await startAws();
  await aws.store(OLD.json);
  const container = startContainer({ ...aws.environment, AWS_SESSION_TOKEN: "session" });
  await container.ready;
  return { aws, container };
}

test("500 concurrent requests cost one read, of AWSCURRENT by ARN, with the role's credentials", async () => {
  const { aws, container } = await deploy();
  const answers = await container.callAll(Array(500).fill({}));
  expect(answers.map(({ token }) => judge(token, [OLD]))).toEqual(Array(500).fill(OLD));
  expect(aws.calls.map(({ input }) => input)).toEqual([
    { SecretId: aws.secretArn, VersionStage: "AWSCURRENT" },
  ]);
  expect(aws.calls[0].headers).toMatchObject({
    authorization: expect.stringMatching(/Credential=dummy\/\d+\/us-east-1\/secretsmanager\//),
    "x-amz-security-token": "session",
  });
  expect(container.lines()).toHaveLength(500);
});

test("init reads the key, so that the first request need not, and logs nothing", async () => {
  const { aws, container } = await deploy();
  expect([aws.calls.length, container.log()]).toEqual([1, ""]);
  expect((await container.call()).keyId).toBe(OLD.keyId);
  expect(aws.calls).toHaveLength(1);
});

test.each(["denied", "silent"])(
  "a read that is %s fails no init, and the first request tries again",
  async (fault) => {
    const aws = await startAws();
    await aws.store(OLD.json);
    aws.on("GetSecretValue", () =>
      fault === "denied" ? refusal("AccessDeniedException") : container.runOutTheDeadline(),
    );
    const container = startContainer(aws.environment);
    await container.ready;
    aws.on("GetSecretValue");
    expect((await container.call()).keyId).toBe(OLD.keyId);
  },
);

test("a key that init read long ago is read again", async () => {
  const { aws, container } = await deploy();
  await aws.store(NEW.json);
  expect((await container.call({}, 7200)).keyId).toBe(NEW.keyId);
});

test("a new version is in use within the cache time", async () => {
  const { aws, container } = await deploy();
  await container.call();
  await aws.store(NEW.json);
  expect((await container.call({}, 50)).keyId).toBe(OLD.keyId);
  expect((await container.call({}, 10)).keyId).toBe(NEW.keyId);
});

test("an empty secret gets the command that fills it", async () => {
  const aws = await startAws();
  const container = startContainer(aws.environment);
  const message = expect.stringContaining("doordash-jwt set-key --env sandbox --region us-east-1");
  expect(await container.call()).toMatchObject({ errorType: "KeyNotSet", errorMessage: message });
  const { statusCode, body } = await container.call(urlEvent("GET"));
  expect([statusCode, JSON.parse(body)]).toEqual([503, { code: "KeyNotSet", message }]);

  await aws.store(OLD.json);
  expect((await container.call({}, 1)).keyId).toBe(OLD.keyId);
});

const raw =
  (status: number, text: string, end = true): Interceptor =>
  ({ response }) => {
    response.writeHead(status).write(text);
    if (end) response.end();
  };

const relayed = (status: number, code: string) => () =>
  refusal(
    "DecryptionFailure",
    400,
    `(Service: AWSKMS; Status Code: ${status}; Error Code: ${code};)`,
  );

describe.each<[string, string, Interceptor]>([
  ["500s", "KeyUnavailable", () => refusal("InternalServiceError", 500)],
  ["throttling", "KeyUnavailable", () => refusal("ThrottlingException")],
  ["a 500 of KMS", "KeyUnavailable", () => refusal("KMSInternalException", 500)],
  ["a relayed 500 of KMS", "KeyUnavailable", relayed(500, "KMSInternalException")],
  ["a relayed throttle of KMS", "KeyUnavailable", relayed(400, "ThrottlingException")],
  ["silence", "KeyUnavailable", () => undefined],
  ["a stalled body", "KeyUnavailable", raw(200, `{"SecretString":"${OLD.signingSecret}`, false)],
  ["a body cut short", "KeyUnavailable", raw(200, `{"SecretString":${OLD.signingSecret}`)],
  ["an HTML error page", "KeyUnavailable", raw(502, "<html>Bad Gateway</html>")],
  ["a proxy's HTML 403", "KeyUnavailable", raw(403, "<html>Forbidden</html>")],
  [
    "a malformed version",
    "KeyInvalid",
    () => ({ status: 200, body: { SecretString: NEW.json.slice(0, -5) } }),
  ],
])("through %s", (_, errorType, fault) => {
  test("no request fails until the staleness limit, few wait, and it recovers", async () => {
    const { aws, container } = await deploy();
    await container.call();
    aws.on("GetSecretValue", (call) => {
      const answer = fault(call);
      if (!answer && !call.response.writableEnded) container.runOutTheDeadline();
      return answer;
    });

    let waited = 0;
    for (const seconds of [60, ...Array(50).fill(0.1), 3534]) {
      const reads = aws.calls.length;
      expect((await container.call({}, seconds)).keyId).toBe(OLD.keyId);
      if (aws.calls.length > reads) waited++;
    }
    expect(waited).toBe(3);
    expect(container.lines().at(-1)).toMatchObject({
      StaleKeyUses: 1,
      staleBecause: expect.any(String),
    });
    expect(await container.call({}, 1)).toMatchObject({ errorType });

    aws.on("GetSecretValue");
    expect((await container.call({}, 1)).keyId).toBe(OLD.keyId);
    expect(container.lines().at(-1)).not.toHaveProperty("StaleKeyUses");
  });
});

test.each([
  "AccessDeniedException",
  "ResourceNotFoundException",
  "InvalidRequestException",
  "DecryptionFailure",
  "KMSInvalidStateException",
])("%s stops tokens, until a second after it is mended", async (name) => {
  const { aws, container } = await deploy();
  await container.call();
  aws.on("GetSecretValue", () => refusal(name));
  expect(await container.call({}, 60)).toMatchObject({
    errorType: "KeyUnavailable",
    errorMessage: expect.stringContaining(name),
  });
  aws.on("GetSecretValue");
  expect((await container.call({}, 1)).keyId).toBe(OLD.keyId);
});

test("a cold container does not fall back to AWSPREVIOUS", async () => {
  const { aws } = await deploy();
  await aws.store("{}");
  expect(await startContainer(aws.environment).call()).toMatchObject({ errorType: "KeyInvalid" });
});
