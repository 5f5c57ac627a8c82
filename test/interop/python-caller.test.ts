import { resolve } from "node:path";
import { expect, test } from "vitest";
import { answerOnce, startAws } from "../stand-ins/aws";
import { startDoorDash } from "../stand-ins/doordash";
import { NEW, OLD } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";
import { python } from "./tools";

const run = (code: string, url?: string) =>
  python(`import requests, time\nfrom boto3_caller import doordash\n${code}`, url, {
    PYTHONPATH: resolve("examples"),
    AWS_DEFAULT_REGION: "us-east-1",
  });

test("the Python example recovers from a deleted key, through a read that fails", async () => {
  const aws = await startAws();
  await aws.store(OLD.json);
  const doordash = await startDoorDash(NEW);
  doordash.intercept = async () => {
    doordash.intercept = undefined;
    await aws.store(NEW.json);
    aws.on(
      "GetSecretValue",
      answerOnce(() => refusal("SomethingPassing")),
    );
  };
  const post = "lambda headers: requests.post(given, data='order', headers=headers)";
  expect(await run(`print(doordash.with_headers(${post}).status_code)`, doordash.url)).toBe("200");
  expect([doordash.requests.length, doordash.accepted.length]).toEqual([2, 1]);
});

test("the Python example keeps a valid token when its renewal fails, and no expired one", async () => {
  const aws = await startAws();
  await aws.store(OLD.json);
  aws.on("lambda:", (_, proceed) =>
    aws.count("lambda:") > 1 ? refusal("AccessDeniedException", 403) : proceed(),
  );
  const code = `
first, now = doordash.headers(), time.time()
time.time = lambda: now + 280
print(doordash.headers() == doordash.headers() == first)
time.time = lambda: now + 300
try: doordash.headers()
except Exception as error: print(error.response["Error"]["Code"])`;
  expect(await run(code, "")).toBe("True\nAccessDeniedException");
  expect(aws.count("lambda:")).toBe(3);
});
