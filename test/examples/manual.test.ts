// The manual's recipes, as they stand on the page.
import { readFileSync } from "node:fs";
import { App, Stack } from "aws-cdk-lib";
import { Template } from "aws-cdk-lib/assertions";
import { Code, Function as LambdaFunction, Runtime } from "aws-cdk-lib/aws-lambda";
import { transformSync } from "esbuild";
import { expect, test, vi } from "vitest";
import * as client from "../../lib/client";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { stopClock } from "../stand-ins/clock";
import { judge, startDoorDash } from "../stand-ins/doordash";
import { NEW, OLD } from "../stand-ins/keys";
import { codeUnder, linksIn } from "../stand-ins/manual";
import { BUILT_CLI, execute, outputOf } from "../stand-ins/processes";
import { refusal } from "../stand-ins/secrets-manager";
import { statementsOf } from "../stand-ins/templates";

test("every link leads to a file and a heading", () => {
  const links = linksIn(".");
  expect(links.length).toBeGreaterThan(50);
  expect(links.filter(({ resolves }) => !resolves)).toEqual([]);
});

test("the unit test passes", async () => {
  const input = codeUnder("docs/testing.md", "A unit test");
  expect(await outputOf(process.execPath, ["--input-type=module"], { input })).toMatch(/pass 1\b/);
});

test("a caller in another stack may invoke the function, and nothing more", () => {
  const stack = new Stack(new App());
  const props = {
    runtime: Runtime.NODEJS_22_X,
    handler: "index.handler",
    code: Code.fromInline("//"),
  };
  const recipe = codeUnder("docs/access.md", "In another stack or repository");
  const { code } = transformSync(recipe, { loader: "ts", format: "cjs" });
  new Function("require", "orders", code)(require, new LambdaFunction(stack, "Orders", props));
  expect(statementsOf(Template.fromStack(stack), "Orders")).toEqual([
    {
      Action: "lambda:InvokeFunction",
      Resource: expect.stringMatching(/:doordash-jwt-production$/),
    },
  ]);
});

test("the client that is created on first use needs no settings until then", async () => {
  const recipe = codeUnder("docs/calling.md", "ECS, bundlers and Next.js");
  const { code } = transformSync(recipe, { loader: "ts", format: "cjs" });
  const module = { exports: {} };
  new Function("require", "module", code)(() => client, module);

  await (await startAws()).store(OLD.json);
  vi.stubEnv("TOKEN_FUNCTION", FUNCTION_NAME);
  expect(judge(await module.exports.doordash().getToken(), [OLD])).toBe(OLD);
});

test("the axios instance comes through a leak", async () => {
  const aws = await startAws();
  await aws.store(OLD.json);
  const standIn = await startDoorDash(NEW);
  const allowedOrigins = [standIn.url];
  const doordash = client.createDoorDashAuth({ functionName: FUNCTION_NAME, allowedOrigins });
  await doordash.getToken();
  await aws.store(NEW.json);

  const recipe = codeUnder("docs/calling.md", "axios").replace(/https:[\w/.]+/, standIn.url);
  const { code } = transformSync(recipe, { loader: "ts", format: "cjs" });
  const module = { exports: {} };
  new Function("require", "module", "doordash", code)(require, module, doordash);
  expect((await module.exports.api.post("/drive/v2/deliveries", { order: 1 })).status).toBe(200);
  expect(standIn.requests.map(({ body }) => body)).toEqual(['{"order":1}', '{"order":1}']);
});

test("the pipeline's lines rotate, can be run again, and stop an old job and an empty variable", async () => {
  const doordash = await startDoorDash(OLD, NEW);
  const aws = await startAws(undefined, { checkUrl: doordash.url });
  await aws.store(OLD.json);
  aws.on("UrlConfig", () => refusal("ResourceNotFoundException", 404));
  const lines = codeUnder("docs/rotation.md", "From a pipeline")
    .replaceAll("npx --no-install doordash-jwt", `"${process.execPath}" "${BUILT_CLI}"`)
    .replaceAll("production", "sandbox");
  const codes = [];
  for (const DOORDASH_ACCESS_KEY of [NEW.json, NEW.json, OLD.json, ""]) {
    codes.push((await execute("sh", ["-c", lines], { env: { DOORDASH_ACCESS_KEY } })).code);
  }
  expect(codes).toEqual([0, 0, 1, 2]);
  expect(await aws.stages()).toEqual({ current: NEW.json, previous: OLD.json });
});

test("moving over takes only the key out of an application's secret", async () => {
  stopClock();
  const aws = await startAws();
  const shared = JSON.stringify({ DB_PASSWORD: "made-up", ...OLD.stored });
  await cli("set-key --env sandbox --skip-check --key -", shared);
  expect(await aws.stages()).toEqual({ current: OLD.json });
});

test.each([
  [
    "boto3_caller.py",
    ["Python 3.10", "boto3", "AWS_REGION", "with_headers(", "with_headers_async("],
  ],
  ["DoorDashAuth.php", ["curl 7.86", "credentials:", "never run", "NoTokenException"]],
  [
    "DoorDashAuth.php",
    ["middleware()", "withHeaders(", "On ECS and EKS, the SDK needs clear_env = no too"],
  ],
  ["DoorDashAuth.cs", ["using Amazon.Lambda;", "using Amazon.Lambda.Model;", "using DoorDash;"]],
  ["DoorDashAuth.kt", ["lambda 2.28.1", "jackson-databind 2.15", "awssdk:sts"]],
  ["DoorDashAuth.cs", ["AWSSDK.SecurityToken", "RedactLoggedHeaders(_ => true)"]],
])("the first lines of %s say what it needs and how to use it", (file, needs) => {
  const [firstLines] = readFileSync(`examples/${file}`, "utf8").split(/^(?:import|declare|using)/m);
  for (const need of needs) expect(firstLines).toContain(need);
});
