// Tunnels are tested in test/interop, which can make a certificate.
import { expect, test, vi } from "vitest";
import { startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { stopClock } from "../stand-ins/clock";
import { startDoorDash } from "../stand-ins/doordash";
import { NEW, OLD } from "../stand-ins/keys";
import { startProxy } from "../stand-ins/proxy";

async function setUp() {
  stopClock();
  const [aws, doordash, proxy] = [
    await startAws(),
    await startDoorDash(OLD, NEW),
    await startProxy(),
  ];
  await aws.store(OLD.json);
  vi.stubEnv("HTTP_PROXY", proxy.host);
  return { aws, doordash, proxy };
}

test("every call of every command goes through the proxy", async () => {
  const { aws, doordash, proxy } = await setUp();
  aws.on("InvokeFunctionUrl", ({ headers }, proceed) =>
    headers.authorization ? proceed() : { status: 403, body: {} },
  );
  const check = `--check-url ${doordash.url}`;
  for (const command of [
    `rotate --key - ${check}`,
    `rollback ${check}`,
    `check ${check}`,
    "status",
    "token",
  ]) {
    expect(await cli(`${command} --env sandbox`, NEW.json)).toMatchObject({ code: 0 });
  }
  const ours = aws.calls.filter(({ headers }) => !headers.authorization?.includes("=function/"));
  expect(proxy.seen).toHaveLength(ours.length + doordash.requests.length);
});

test.each([
  ["*", false],
  ["example.com, localhost", false],
  [".localhost", false],
  ["localhost:PORT", false],
  ["localhost:1", true],
  ["host", true],
])("with NO_PROXY=%s, the proxy is used: %s", async (exempt, used) => {
  const { aws, proxy } = await setUp();
  const { port } = new URL(aws.url);
  vi.stubEnv("AWS_ENDPOINT_URL", `http://localhost:${port}`);
  vi.stubEnv("no_proxy", exempt.replace("PORT", port));
  expect(await cli("token --env sandbox")).toMatchObject({ code: 0, stderr: "" });
  expect(proxy.seen.length > 0).toBe(used);
});

test.each(["socks5://127.0.0.1:1", "http://proxy.invalid"])(
  "a token for this machine is not sent off to %s in the clear",
  async (address) => {
    const { doordash } = await setUp();
    vi.stubEnv("HTTP_PROXY", address);
    vi.stubEnv("NO_PROXY", address.startsWith("socks") ? "*" : "");
    expect(
      (await cli(`rotate --env sandbox --key - --check-url ${doordash.url}`, NEW.json)).code,
    ).toBe(0);
  },
);

test("a token for [::1] is not sent off to a remote proxy either", async () => {
  await setUp();
  vi.stubEnv("HTTP_PROXY", "http://proxy.invalid");
  const { stderr } = await cli("rotate --env sandbox --key - --check-url http://[::1]:1", NEW.json);
  expect(stderr).toMatch(/no clear answer \(E[A-Z]+\)/);
});

test("doordash-jwt dev is asked directly", async () => {
  const { aws, proxy } = await setUp();
  expect([(await cli(`token --url ${aws.url}`)).code, proxy.seen]).toEqual([0, []]);
});

test.each([
  ["http://me:made-up@127.0.0.1:1", "(ECONNREFUSED from the proxy 127.0.0.1:1)"],
  ["PROXY", "(HTTP 403 from the proxy"],
  ["socks5://127.0.0.1:1", "HTTPS_PROXY is no http or https address"],
])("the proxy %s is named as the cause, without its password", async (address, message) => {
  const { proxy } = await setUp();
  vi.stubEnv("HTTPS_PROXY", address.replace("PROXY", proxy.host));
  vi.stubEnv("AWS_ENDPOINT_URL", "https://127.0.0.1:1");
  const { stderr } = await cli("token --env sandbox");
  expect(stderr).toContain(message);
  expect(stderr).not.toContain("made-up");
});
