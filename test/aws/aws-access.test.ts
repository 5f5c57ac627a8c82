// How the client finds its credentials and endpoint, passes on the trace header, and shares connections.
import { expect, test, vi } from "vitest";
import { awsAccess } from "../../lib/aws/aws-access";
import { createDoorDashAuth } from "../../lib/client";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { advance, stopClock } from "../stand-ins/clock";
import { OLD } from "../stand-ins/keys";
import { scratchFile } from "../stand-ins/processes";

async function deploy() {
  const aws = await startAws();
  await aws.store(OLD.json);
  const invokes = () => aws.calls.filter(({ action }) => action.startsWith("lambda:"));
  const signers = () => invokes().map(({ headers }) => headers.authorization.match(/=(\w+)\//)[1]);
  return { aws, invokes, signers };
}
const newClient = (options = {}) => createDoorDashAuth({ functionName: FUNCTION_NAME, ...options });

test.each([
  ["eu-west-1", {}, "https://lambda.eu-west-1.amazonaws.com"],
  ["us-gov-west-1", {}, "https://lambda.us-gov-west-1.amazonaws.com"],
  ["cn-north-1", {}, "https://lambda.cn-north-1.amazonaws.com.cn"],
  ["eusc-de-east-1", {}, "https://lambda.eusc-de-east-1.amazonaws.eu"],
  ["us-east-1", { AWS_USE_FIPS_ENDPOINT: "true" }, "https://lambda-fips.us-east-1.amazonaws.com"],
  ["us-east-1", { AWS_USE_DUALSTACK_ENDPOINT: "true" }, "https://lambda.us-east-1.api.aws"],
  [
    "us-east-1",
    { AWS_ENDPOINT_URL: "http://all", AWS_ENDPOINT_URL_LAMBDA: "http://own" },
    "http://own",
  ],
  [
    "us-east-1",
    { file: "use_fips_endpoint = true" },
    "https://lambda-fips.us-east-1.amazonaws.com",
  ],
  ["us-east-1", { file: "endpoint_url = http://127.0.0.1:9/base" }, "http://127.0.0.1:9/base"],
])("in %s with %j, an invoke would go to %s", async (region, { file, ...env }, endpoint) => {
  const settings = {
    AWS_ENDPOINT_URL: undefined,
    AWS_CONFIG_FILE: scratchFile(`[default]\n${file ?? ""}`),
    ...env,
  };
  for (const [name, value] of Object.entries(settings)) vi.stubEnv(name, value);
  expect(await awsAccess(region, undefined).endpoint()).toBe(endpoint);
});

test("a profile beats the variables, and gives the region", async () => {
  const { invokes } = await deploy();
  const profile =
    "[profile work]\nregion=eu-west-3\naws_access_key_id=work\naws_secret_access_key=dummy";
  vi.stubEnv("AWS_CONFIG_FILE", scratchFile(profile));
  vi.stubEnv("AWS_PROFILE", "work");
  vi.stubEnv("AWS_REGION", undefined);
  vi.spyOn(console, "warn").mockImplementation(() => {});
  await newClient().getToken();
  expect(invokes()[0].headers.authorization).toMatch(/Credential=work\/\d+\/eu-west-3\/lambda/);
});

test("credentials are fetched again shortly before they expire, and not sooner", async () => {
  stopClock();
  const { signers } = await deploy();
  let n = 0;
  const expiring = async () => ({
    accessKeyId: `role${++n}`,
    secretAccessKey: "dummy",
    expiration: new Date(Date.now() + 3_600_000),
  });
  const auth = newClient({ credentials: expiring });
  for (const seconds of [0, 3000, 400]) {
    advance(seconds);
    await auth.getToken();
  }
  expect(signers()).toEqual(["role1", "role1", "role2"]);
});

test("variables that were replaced are read again", async () => {
  stopClock();
  const { signers } = await deploy();
  const auth = newClient();
  await auth.getToken();
  vi.stubEnv("AWS_ACCESS_KEY_ID", "later");
  advance(300);
  await auth.getToken();
  expect(signers()).toEqual(["dummy", "later"]);
});

test("inside a Lambda, the request's trace id goes along", async () => {
  const { invokes } = await deploy();
  vi.stubEnv("AWS_LAMBDA_FUNCTION_NAME", "orders");
  vi.stubEnv("_X_AMZN_TRACE_ID", "Root=1-from-the-variable");
  await newClient().getToken();
  vi.stubGlobal("awslambda", { InvokeStore: { getXRayTraceId: () => "Root=1-from-the-store" } });
  await newClient().getToken();
  expect(invokes().map(({ headers }) => headers["x-amzn-trace-id"])).toEqual([
    "Root=1-from-the-variable",
    "Root=1-from-the-store",
  ]);
});

test("an invoke goes through neither the fetch option nor the global one", async () => {
  await deploy();
  const fetch = vi.fn();
  vi.stubGlobal("fetch", fetch);
  expect(await newClient({ fetch }).getToken()).toMatch(/^eyJ/);
  expect(fetch).not.toHaveBeenCalled();
});

test("a client for each request opens no connection for each", async () => {
  const { aws, invokes } = await deploy();
  const sockets = new Set();
  aws.on("lambda:", ({ response }, proceed) => sockets.add(response.socket) && proceed());
  for (let n = 0; n < 100; n++) await newClient().getToken();
  expect(sockets.size).toBe(1);
  await Promise.all(Array.from({ length: 200 }, () => newClient().getToken()));
  expect(invokes()).toHaveLength(300);
  expect(sockets.size).toBeLessThanOrEqual(50);
});
