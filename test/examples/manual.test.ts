// The manual's recipes, as they stand on the page.
import { readdirSync, readFileSync } from "node:fs";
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

async function axiosInstance(settings = {}) {
  const aws = await startAws(undefined, settings);
  await aws.store(OLD.json);
  const standIn = await startDoorDash(OLD, NEW);
  const allowedOrigins = [standIn.url];
  const doordash = client.createDoorDashAuth({ functionName: FUNCTION_NAME, allowedOrigins });
  await doordash.getToken();

  const recipe = codeUnder("docs/calling.md", "axios").replace(/https:[\w/.]+/, standIn.url);
  const { code } = transformSync(recipe, { loader: "ts", format: "cjs" });
  const module = { exports: {} };
  new Function("require", "module", "doordash", code)(require, module, doordash);
  return { aws, standIn, api: module.exports.api };
}

test("the axios instance comes through a leak", async () => {
  const { aws, standIn, api } = await axiosInstance();
  await aws.store(NEW.json);
  standIn.keys.delete(OLD);
  expect((await api.post("/drive/v2/deliveries", { order: 1 })).status).toBe(200);
  expect(standIn.requests.map(({ body }) => body)).toEqual(['{"order":1}', '{"order":1}']);
});

test.each([
  ["Shop/1.0", undefined, /^Shop\/1.0$/],
  ["Shop/1.0", "Mine/2.0", /^Mine\/2.0$/],
  ["Shop/1.0", "axios/1.0 Mine/2.0", /^axios\/1.0 Mine\/2.0$/],
  [undefined, undefined, /^axios\//],
])(
  "with the deployment's User-Agent %s and its own %s, the axios instance sends %s",
  async (userAgent, own, sent) => {
    const { standIn, api } = await axiosInstance({ userAgent });
    await api.get("/", { headers: own && { "User-Agent": own } });
    expect(standIn.accepted[0].headers["user-agent"]).toMatch(sent);
  },
);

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

test("no example names a deployment outside its comments, because an upgrade copies it again", () => {
  const files = readdirSync("examples", { recursive: true }).filter((name) => /\.\w+$/.test(name));
  const code = files.map((name) =>
    readFileSync(`examples/${name}`, "utf8").replace(/^""".*?"""|^\s*(?:\/\/|#)[^\n]*/gms, ""),
  );
  expect(files.length).toBeGreaterThan(7);
  // The CDK app gives this name to the function that it creates.
  expect(code.join().match(/doordash-jwt-\w+/g)).toEqual(["doordash-jwt-deliveries"]);
});
