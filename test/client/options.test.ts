import { expect, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { OLD } from "../stand-ins/keys";
import { listen } from "../stand-ins/server";

const FUNCTION_URL = "https://abc.lambda-url.eu-west-1.on.aws/";
const ANSWER = { token: "t", keyId: OLD.keyId, keyVersion: "v", expiresIn: 300, headers: {} };

test.each([
  [{}, "functionName or url"],
  [undefined, "functionName or url"],
  [{ functionName: "f", url: FUNCTION_URL }, "functionName or url"],
  [{ url: "http://example.com" }, "url must be"],
  [{ url: "http://127.0.0.1.example.com" }, "url must be"],
  [{ url: "http://[2001:db8::1]" }, "url must be"],
  [{ functionName: "f", fallback: "g" }, "fallback.functionName or fallback.url"],
  [
    { functionName: "f", fallback: { functionName: "g", region: "r" } },
    "no option fallback.region",
  ],
  [{ functionName: "f", ttl: 60 }, "no option ttl"],
  [{ functionName: "f", ttlSeconds: 0.5 }, "ttlSeconds"],
  [{ functionName: "f", ttlSeconds: 0 }, "ttlSeconds"],
  [{ functionName: "f", ttlSeconds: 1.5 }, "ttlSeconds"],
  [{ functionName: "f", timeoutMs: Number.NaN }, "timeoutMs"],
  [{ functionName: "f", timeoutMs: 0 }, "timeoutMs"],
  [{ functionName: "f", timeoutMs: 2 ** 31 }, "timeoutMs"],
  [{ functionName: "f", allowedOrigins: "https://api.doordash.com" }, "must be a list"],
  [{ functionName: "f", allowedOrigins: ["openapi.doordash.com"] }, "allowedOrigins"],
])("%j is refused at once, by name", (options, message) => {
  expect(() => createDoorDashAuth(options)).toThrow(
    expect.objectContaining({ code: "InvalidRequest", message: expect.stringContaining(message) }),
  );
});

test.each([{ ttlSeconds: 1 }, { timeoutMs: 1 }, { timeoutMs: 2 ** 31 - 1 }])(
  "%j is within the limits",
  (options) => {
    expect(createDoorDashAuth({ functionName: "f", ...options })).toHaveProperty("fetch");
  },
);

test("an ARN and a function URL each name their own region", async () => {
  const aws = await startAws();
  await aws.store(OLD.json);
  await createDoorDashAuth({
    functionName: `arn:aws:lambda:ca-central-1:123456789012:function:${FUNCTION_NAME}`,
  }).getToken();
  expect(aws.calls[0].headers.authorization).toContain("/ca-central-1/lambda/");

  const fetch = vi.fn(async () => Response.json(ANSWER));
  await createDoorDashAuth({ url: FUNCTION_URL, fetch }).getToken();
  expect(fetch.mock.calls[0][1].headers.authorization).toContain("/eu-west-1/lambda/");
});

test("a loopback url needs no credentials, and any other says that it has none", async () => {
  const aws = await startAws();
  await aws.store(OLD.json);
  vi.stubEnv("AWS_ACCESS_KEY_ID", undefined);
  await createDoorDashAuth({ url: aws.url }).getToken();
  expect(aws.calls[0].headers.authorization).toBeUndefined();
  await expect(createDoorDashAuth({ url: FUNCTION_URL }).getToken()).rejects.toMatchObject({
    code: "AccessDenied",
    message: expect.stringContaining("No AWS credentials"),
  });
});

test.each(["http://tokens:8787", "http://host.docker.internal:8787"])(
  "%s is a container's, and unsigned",
  async (url) => {
    const fetch = vi.fn(async () => Response.json(ANSWER));
    await createDoorDashAuth({ url, allowedOrigins: [url], fetch }).getToken();
    expect(fetch.mock.calls[0][1].headers).not.toHaveProperty("authorization");
  },
);

test("follows no redirect with its AWS credentials", async () => {
  const elsewhere = vi.fn((_, __, response) => response.end());
  const location = await listen(elsewhere);
  const url = await listen((_, __, response) => response.writeHead(307, { location }).end());
  await expect(createDoorDashAuth({ url }).getToken()).rejects.toMatchObject({ code: "NotFound" });
  expect(elsewhere).not.toHaveBeenCalled();
});

test("an invoke goes to an endpoint that ends in a slash, and names a missing function's region", async () => {
  const paths = [];
  const origin = await listen(({ url }, _, response) => {
    paths.push(url);
    response.writeHead(404).end();
  });
  vi.stubEnv("AWS_ENDPOINT_URL", `${origin}/lambda/`);
  const auth = createDoorDashAuth({ functionName: "gone", region: "eu-west-1" });
  await expect(auth.getToken()).rejects.toThrow(/gone.* eu-west-1/);
  expect(paths).toEqual(["/lambda/2015-03-31/functions/gone/invocations"]);
});

test("a function that gives no keyVersion is named as too old, and is asked once", async () => {
  const answer = { token: "a", keyId: "a", expiresIn: 300, headers: {} };
  const fetch = vi.fn(async () => Response.json(answer));
  await expect(createDoorDashAuth({ url: "http://tokens", fetch }).getToken()).rejects.toThrow(
    /too old.*Deploy/,
  );
  expect(fetch).toHaveBeenCalledOnce();
});
