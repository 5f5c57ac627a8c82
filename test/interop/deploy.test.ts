// The README's path from nothing to a token, with the real CDK CLI against MiniStack.

import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join, resolve } from "node:path";
import { text } from "node:stream/consumers";
import { InvokeCommand, LambdaClient, ListFunctionsCommand } from "@aws-sdk/client-lambda";
import { Duration } from "aws-cdk-lib";
import { expect, onTestFinished, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { startDoorDash } from "../stand-ins/doordash";
import { OLD } from "../stand-ins/keys";
import { BUILT_CLI, execute, outputOf, scratchFile, scratchFolder } from "../stand-ins/processes";
import { listen } from "../stand-ins/server";
import { FULL_ENVIRONMENT, inAVpc, synthesize } from "../stand-ins/templates";
import { python, startTool } from "./tools";

const STACK = "doordash-jwt-sandbox";
const cdk = (...args: string[]) =>
  outputOf("node_modules/.bin/cdk", [...args, "--no-notices"], {
    env: { CDK_HOME: scratchFolder() },
  });
const cli = (args: string, input = "") =>
  execute(process.execPath, [BUILT_CLI, ...args.split(" ")], { input });

const PYJWT = `
import base64, jwt
token, key = given
secret = base64.urlsafe_b64decode(key["signing_secret"] + "=")
claims = jwt.decode(token, secret, ["HS256"], audience="doordash", issuer=key["developer_id"])
print(jwt.get_unverified_header(token)["dd-ver"], claims["kid"], claims["exp"] - claims["iat"])
`;
const verified = (token: string) => python(PYJWT, [token.trim(), OLD.stored]);

const MODES_IN_UPLOADED_ZIPS = `
import boto3, io, zipfile
s3 = boto3.resource("s3", region_name="us-east-1")
zips = [o.get()["Body"].read() for b in s3.buckets.all() for o in b.objects.all() if o.key.endswith(".zip")]
print(*{f"{f.filename} {f.external_attr >> 16 & 0o777:o}" for z in zips for f in zipfile.ZipFile(io.BytesIO(z)).infolist()})
`;

/** A loopback address that passes requests on to another. */
const relay = (to: string, headers: object, change = (body: string) => body) =>
  listen(async (incoming, body, response) => {
    const sent = request(to + incoming.url, {
      method: incoming.method,
      headers: { ...incoming.headers, ...headers },
    });
    const [answer] = await once(sent.end(body), "response");
    const { "content-length": _, ...others } = answer.headers;
    response.writeHead(answer.statusCode, others).end(change(await text(answer)));
  });

test("bootstrap, deploy and set-key lead to tokens both ways in, a redeploy keeps them coming, and the checks see a deleted key", async () => {
  const ministack = await startTool((port) => ({
    args: ["-m", "ministack"],
    env: { BIND_HOST: "127.0.0.1", GATEWAY_PORT: port, SFTP_ENABLED: "0", IOT_MTLS_ENABLED: "0" },
  }));
  onTestFinished(ministack.stop);
  vi.stubEnv("AWS_ENDPOINT_URL", ministack.url);
  vi.stubEnv("AWS_ENDPOINT_URL_S3", ministack.url);
  const deploy = async (...args: string[]) => {
    const file = scratchFile("");
    await cdk(
      "deploy",
      STACK,
      "--require-approval",
      "never",
      "--outputs-file",
      file,
      "-o",
      scratchFolder(),
      ...args,
    );
    return JSON.parse(readFileSync(file, "utf8"))[STACK];
  };

  await cdk("bootstrap", "-o", scratchFolder());
  const umask = process.umask(0o027);
  const outputs = await deploy().finally(() => process.umask(umask));
  expect(await python(MODES_IN_UPLOADED_ZIPS, null)).toBe("index.mjs 644");
  expect(outputs.NextCommand).toContain("doordash-jwt set-key --env sandbox");
  expect((await cli("token --env sandbox")).stderr).toContain(outputs.NextCommand);

  const doordash = await startDoorDash(OLD);
  const stored = await cli(`set-key --env sandbox --key - --check-url ${doordash.url}`, OLD.json);
  expect(stored.code, stored.stderr).toBe(0);
  // The function remembers for a second that the secret was empty.
  const invoked = await vi.waitUntil(async () => (await cli("token --env sandbox")).stdout, 20_000);
  expect(await verified(invoked)).toBe(`DD-JWT-V1 ${OLD.keyId} 330`);

  // MiniStack's URL looks like a real AWS host, so that name goes only into the Host header.
  const functionUrl = await relay(ministack.url, { host: new URL(outputs.FunctionUrl).host });
  const token = await createDoorDashAuth({
    url: functionUrl,
    credentials: { accessKeyId: "dummy", secretAccessKey: "dummy" },
    ttlSeconds: 600,
  }).getToken();
  expect(await verified(token)).toBe(`DD-JWT-V1 ${OLD.keyId} 630`);

  const example =
    'from boto3_caller import DoorDashAuth\nh = DoorDashAuth("doordash-jwt-sandbox").headers\nassert h() == h()\nprint(h()["Authorization"][7:])';
  const fromPython = await python(example, null, {
    PYTHONPATH: resolve("examples"),
    AWS_DEFAULT_REGION: "us-east-1",
  });
  expect(await verified(fromPython)).toBe(`DD-JWT-V1 ${OLD.keyId} 330`);

  vi.stubEnv(
    "CDK_CONTEXT_JSON",
    JSON.stringify({
      environments: {
        sandbox: {
          defaultTtlSeconds: 60,
          callers: ["210987654321"],
          checkUrl: doordash.url,
          checkIntervalSeconds: 60,
        },
      },
    }),
  );
  const changed = scratchFolder();
  await outputOf(process.execPath, ["dist/app/index.js"], { env: { CDK_OUTDIR: changed } });
  expect(await deploy("--app", changed)).toEqual(outputs);
  expect(await verified((await cli("token --env sandbox")).stdout)).toBe(
    `DD-JWT-V1 ${OLD.keyId} 90`,
  );

  // The schedule itself runs the deployed check.
  doordash.accepted.length = 0;
  await vi.waitUntil(() => doordash.accepted.length > 0, { timeout: 120_000, interval: 500 });
  const lambda = new LambdaClient();
  const { Functions } = await lambda.send(new ListFunctionsCommand());
  const { FunctionName } = Functions.find(({ Description }) => Description.startsWith("Checks"));
  const scheduledCheck = async () =>
    JSON.parse(
      (await lambda.send(new InvokeCommand({ FunctionName }))).Payload.transformToString(),
    );
  const env = {
    AWS_ENDPOINT_URL_LAMBDA: await relay(ministack.url, {}, (body) =>
      body.replace(outputs.FunctionUrl, functionUrl),
    ),
  };
  const check = () => execute(process.execPath, [BUILT_CLI, "check", "--env", "sandbox"], { env });

  expect(await scheduledCheck()).toEqual({ outcome: "passed", message: "HTTP 200" });
  expect(await check()).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^(passed .*\n){6}/),
  });
  doordash.keys.clear();
  expect(await scheduledCheck()).toMatchObject({ outcome: "refused" });
  expect(await check()).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("failed at: DoorDash"),
  });
});

test("cdk synth needs no AWS, and cfn-lint passes its templates, one with every setting, and one in a VPC", async () => {
  const folder = scratchFolder();
  const synth = await execute("node_modules/.bin/cdk", ["synth", "-o", folder, "--no-notices"], {
    env: { CDK_HOME: folder },
  });
  expect(synth.code, synth.stderr).toBe(0);
  // Under CI=true, the CDK logs to standard output.
  expect(synth.stdout + synth.stderr).toContain("Successfully synthesized");
  expect(synth.stdout + synth.stderr).not.toContain("feature flags");
  const env = {
    CDK_OUTDIR: folder,
    CDK_CONTEXT_JSON: JSON.stringify({
      environments: { full: FULL_ENVIRONMENT, closed: { region: "ca-west-1", functionUrl: false } },
    }),
  };
  await outputOf(process.execPath, ["dist/app/index.js"], { env });
  const { template } = synthesize((stack) => ({
    ...inAVpc(stack),
    checkInterval: Duration.minutes(5),
  }));
  writeFileSync(join(folder, "vpc.template.json"), JSON.stringify(template));

  const templates = readdirSync(folder).filter((name) => name.endsWith(".template.json"));
  expect(templates).toHaveLength(5);
  // W3005: the CDK gives every function a DependsOn for its role, which it also refers to.
  const args = [
    "--ignore-checks",
    "W3005",
    "--template",
    ...templates.map((name) => join(folder, name)),
  ];
  expect(await execute(".venv/bin/cfn-lint", args)).toMatchObject({ code: 0, stdout: "" });
});
