import { once } from "node:events";
import { get } from "node:http";
import { InvokeCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { expect, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { cli } from "../stand-ins/cli";
import { judge } from "../stand-ins/doordash";
import { OLD } from "../stand-ins/keys";
import { scratchFile, startDev } from "../stand-ins/processes";
import { listen } from "../stand-ins/server";

const statusWith = async (url, headers) =>
  (await once(get(url, { headers }), "response"))[0].resume().statusCode;

test("serves the function's contract on 127.0.0.1 from a key file", async () => {
  const { url, token } = await startDev("--key", scratchFile(OLD.json));
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  expect(judge(token, [OLD])).toBe(OLD);
  expect(judge(await createDoorDashAuth({ url }).getToken(), [OLD])).toBe(OLD);

  const response = await fetch(`${url}?ttlSeconds=600`);
  expect(response.headers.get("cache-control")).toBe("no-store");
  expect(await response.json()).toMatchObject({ expiresIn: 600 });
  expect((await fetch(`${url}?ttlSeconds=1&ttlSeconds=2`)).status).toBe(400);
  expect((await fetch(`${url}/other`)).status).toBe(404);
  expect((await fetch(url, { method: "POST", body: " ".repeat(200_000) })).status).toBe(413);
});

test("answers Invoke, for the SDK and for a caller's unchanged code", async () => {
  const { url } = await startDev("--key", scratchFile(OLD.json));
  vi.stubEnv("AWS_ENDPOINT_URL_LAMBDA", url);
  const auth = createDoorDashAuth({
    functionName: "arn:aws:lambda:us-east-1:123456789012:function:any",
  });
  expect(judge(await auth.getToken(), [OLD])).toBe(OLD);

  const invoke = (Payload?: string) =>
    new LambdaClient().send(new InvokeCommand({ FunctionName: "any", Payload }));
  expect(JSON.parse((await invoke()).Payload.transformToString())).toMatchObject({
    keyId: OLD.keyId,
  });
  const refused = await invoke('{"ttl":1}');
  expect(refused.FunctionError).toBe("Unhandled");
  expect(JSON.parse(refused.Payload.transformToString()).errorType).toBe("InvalidRequest");
  await expect(invoke("{")).rejects.toMatchObject({ name: "InvalidRequestContentException" });
});

// Only Linux answers on all of 127.0.0.0/8.
test.runIf(process.platform === "linux")(
  "--host serves other containers there, with a warning, and still no web page",
  async () => {
    const { url, warning } = await startDev("--host", "127.0.0.2");
    expect(await warning).toContain("gets tokens without authentication");
    expect(url).toMatch(/^http:\/\/127\.0\.0\.2:/);
    const hosts = [new URL(url).host, "tokens:8787", "host.docker.internal", "example.com"];
    expect(await Promise.all(hosts.map((host) => statusWith(url, { host })))).toEqual([
      200, 200, 200, 403,
    ]);
  },
);

test("makes a new throwaway key each time", async () => {
  const [first, second] = await Promise.all([startDev(), startDev()]);
  expect(first.throwaway).toBe(true);
  expect(first.keyId).not.toBe(second.keyId);
  expect((await cli("inspect", first.token)).code).toBe(0);
});

test("answers no foreign Host or Origin", async () => {
  const { url } = await startDev();
  const foreign = [
    { host: "example.com" },
    { host: "tokens" },
    { host: "localhost.example.com" },
    { origin: "https://example.com" },
    { origin: "null" },
  ];
  expect(await Promise.all(foreign.map((headers) => statusWith(url, headers)))).toEqual([
    403, 403, 403, 403, 403,
  ]);
  expect(await statusWith(url, { host: `localhost:${new URL(url).port}` })).toBe(200);
});

test("says so when its port is taken", async () => {
  const { port } = new URL(await listen(() => {}));
  expect(await cli(`dev --port ${port}`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Give another --port"),
  });
});
