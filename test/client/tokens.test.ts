import { describe, expect, test, vi } from "vitest";
import { createDoorDashAuth, DoorDashTokenError } from "../../lib/client";
import { answerOnce, FUNCTION_NAME, type Interceptor, startAws } from "../stand-ins/aws";
import { advance, runOutTheDeadline, skipPauses, stopClock, stopTimers } from "../stand-ins/clock";
import { judge } from "../stand-ins/doordash";
import { OLD } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";

const credentials = { accessKeyId: "caller", secretAccessKey: "dummy" };
describe.each(["invoke", "URL"])("by %s", (way) => {
  async function setUp(options = {}) {
    skipPauses();
    const aws = await startAws();
    await aws.store(OLD.json);
    const target = way === "URL" ? { url: aws.url, credentials } : { functionName: FUNCTION_NAME };
    return {
      aws,
      auth: createDoorDashAuth({ ...target, ...options }),
      invokes: () => aws.count("lambda:"),
    };
  }

  test("1,000 concurrent calls cost one invoke", async () => {
    const { auth, invokes } = await setUp();
    const tokens = await Promise.all(Array.from({ length: 1000 }, auth.getToken));
    expect(new Set(tokens).size).toBe(1);
    expect(judge(tokens[0], [OLD])).toBe(OLD);
    expect(await auth.getHeaders()).toEqual({
      Authorization: `Bearer ${tokens[0]}`,
      "auth-version": "v2",
    });
    expect(invokes()).toBe(1);
  });

  test.each([
    [300, 20],
    [30, 21],
    [5, 25],
  ])(
    "ten lifetimes of %i s cost %i invokes, and no token is expired",
    async (ttlSeconds, expected) => {
      stopClock(1e12 + 900);
      const { auth, invokes } = await setUp({ ttlSeconds });
      for (let step = 0; step < 1000; step++) {
        expect(judge(await auth.getToken(), [OLD])).toBe(OLD);
        advance(ttlSeconds / 100);
      }
      expect(invokes()).toBe(expected);
    },
  );

  test("after a long freeze, one invoke replaces the token", async () => {
    stopClock();
    const { auth, invokes } = await setUp();
    await auth.getToken();
    advance(86_400);
    const tokens = await Promise.all([auth.getToken(), auth.getToken()]);
    expect(tokens.map((token) => judge(token, [OLD]))).toEqual([OLD, OLD]);
    expect(invokes()).toBe(2);
  });

  test("a clock that is set back does not keep a token past its end", async () => {
    stopClock();
    const { auth, invokes } = await setUp();
    await auth.getToken();
    advance(-3600);
    vi.advanceTimersByTime(301_000);
    await auth.getToken();
    expect(invokes()).toBe(2);
  });

  test.each([-600, 600])(
    "a clock that is %i s off the function's changes nothing",
    async (offset) => {
      stopClock();
      const { aws, auth, invokes } = await setUp();
      aws.on("lambda:", async (_, proceed) => {
        advance(-offset);
        return proceed().finally(() => advance(offset));
      });
      for (const [seconds, expected] of [
        [0, 1],
        [140, 1],
        [20, 2],
      ]) {
        advance(seconds);
        await auth.getToken();
        expect(invokes()).toBe(expected);
      }
    },
  );

  test("a token that is still valid stands in when renewal fails, without an invoke for each call", async () => {
    stopClock();
    const { aws, auth, invokes } = await setUp();
    const token = await auth.getToken();
    aws.on("lambda:", () => refusal("AccessDeniedException", 403));
    advance(280);
    for (let n = 0; n < 20; n++) expect(await auth.getToken()).toBe(token);
    expect(invokes()).toBe(2);
    advance(20);
    await expect(auth.getToken()).rejects.toMatchObject({ code: "AccessDenied" });
  });

  test("while one call waits for a renewal, the others use the token that they have", async () => {
    stopClock();
    const { auth } = await setUp();
    const token = await auth.getToken();
    advance(280);
    const [renewed, other] = await Promise.all([auth.getToken(), auth.getToken()]);
    expect(renewed).not.toBe(token);
    expect(other).toBe(token);
  });

  test("a signature that AWS refuses for its time is made again with AWS's time", async () => {
    const { aws, auth } = await setUp();
    aws.on("lambda:", ({ headers, response }, proceed) => {
      if (headers["x-amz-date"].startsWith("20010909T014")) return proceed();
      const date = "Sun, 09 Sep 2001 01:46:40 GMT";
      response.writeHead(403, { date, "x-amzn-errortype": "InvalidSignatureException" }).end("{}");
    });
    expect(judge(await auth.getToken(), [OLD])).toBe(OLD);
  });

  const badGateway: Interceptor = ({ response }) =>
    void response.writeHead(502).end("Internal Server Error");
  const crash: Interceptor =
    way === "URL" ? badGateway : () => ({ status: 200, body: { errorType: "Sandbox.Timedout" } });
  const passing: [string, Interceptor, RegExp][] = [
    ["a 429", () => refusal("TooManyRequestsException", 429), /throttled.*quotas/],
    ["a 502 that is not JSON", badGateway, /502.*try again/],
    ["a crash", crash, /crashed or timed out.*Read its log/],
    ["silence", runOutTheDeadline, /no answer in time.*Check the network/],
    [
      "a stalled body",
      ({ response }) => void response.writeHead(200).write("{", runOutTheDeadline),
      /no answer in time/,
    ],
    ["a reset", ({ response }) => void response.destroy(), /Check the network/],
  ];

  test.each(passing)("%s is retried within the deadline", async (_, fault) => {
    stopTimers();
    const { aws, auth, invokes } = await setUp();
    aws.on("lambda:", answerOnce(fault));
    expect(judge(await auth.getToken(), [OLD])).toBe(OLD);
    expect(invokes()).toBe(2);
  });

  test.each(passing)(
    "%s that lasts is ServiceUnavailable, and says what to do",
    async (_, fault, message) => {
      stopTimers();
      const { aws, auth } = await setUp();
      aws.on("lambda:", fault);
      const error = await auth.getToken().catch((error) => error);
      expect(error).toBeInstanceOf(DoorDashTokenError);
      expect(error).toMatchObject({
        code: "ServiceUnavailable",
        message: expect.stringMatching(message),
      });
    },
  );

  test("a container that could not read its key is asked again", async () => {
    stopClock();
    const { aws, auth } = await setUp();
    aws.on(
      "GetSecretValue",
      answerOnce(() => refusal("SomethingPassing")),
    );
    expect(judge(await auth.getToken(), [OLD])).toBe(OLD);
  });

  test.each([
    "CodeArtifactUserPendingException",
    "ResourceNotReadyException",
    "ResourceConflictException",
    "ENINotReadyException",
  ])("a function that is waking (%s) is asked until the deadline", async (type) => {
    stopClock();
    const { aws, auth, invokes } = await setUp();
    aws.on("lambda:", () => refusal(type, 409));
    await expect(auth.getToken()).rejects.toThrow("waking from Inactive");
    const before = invokes();
    aws.on("lambda:", (_, proceed) => (invokes() < before + 10 ? refusal(type, 409) : proceed()));
    expect(judge(await auth.getToken(), [OLD])).toBe(OLD);
  });

  const prose = (body) => () => ({ status: 403, body });
  test.each([
    ["ServiceUnavailable", /KMS will not decrypt/, () => refusal("KMSAccessDeniedException", 502)],
    ["ServiceUnavailable", /holds no token/, () => ({ status: 200, body: { sent: "an email" } })],
    ["InvalidRequest", /recursive loop/, () => refusal("RecursiveInvocationException")],
    ["AccessDenied", /refused the credentials/, () => refusal("ExpiredTokenException", 403)],
    [
      "AccessDenied",
      /refused the credentials/,
      prose({ message: "The security token included in the request is expired" }),
    ],
    ["NotFound", /URL does not exist/, prose({ Message: null })],
  ])("%s names its cause, %s, and is not retried", async (code, message, fault) => {
    const { aws, auth, invokes } = await setUp();
    aws.on("lambda:", fault);
    await expect(auth.getToken()).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
    expect(invokes()).toBe(1);
  });

  test("Lambda's 403 names the action, and is not retried", async () => {
    const { aws, auth, invokes } = await setUp();
    aws.on("lambda:", () => refusal("AccessDeniedException", 403));
    const message = expect.stringContaining(
      way === "URL" ? "lambda:InvokeFunctionUrl" : "lambda:InvokeFunction on",
    );
    await expect(auth.getToken()).rejects.toMatchObject({ code: "AccessDenied", message });
    expect(invokes()).toBe(1);
  });

  test("the function's refusal keeps its code and message, and is not retried", async () => {
    const { auth, invokes } = await setUp({ ttlSeconds: 9999 });
    await expect(auth.getToken()).rejects.toMatchObject({
      code: "InvalidRequest",
      message: "ttlSeconds must be a whole number from 1 to 1800.",
    });
    expect(invokes()).toBe(1);
  });
});
