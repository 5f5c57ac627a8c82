import { expect, test } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { judge } from "../stand-ins/doordash";
import { OLD } from "../stand-ins/keys";
import { outputOf } from "../stand-ins/processes";
import { CREDENTIALS as credentials, expectSigned } from "./botocore";

async function deploy() {
  const aws = await startAws();
  await aws.store(OLD.json);
  return aws;
}

test("the client's request as it arrives, with a session token and a body", async () => {
  const aws = await deploy();
  await createDoorDashAuth({ url: aws.url, credentials, ttlSeconds: 60 }).getToken();
  await expectSigned(aws.url, "us-east-1", aws.calls[0].headers, '{"ttlSeconds":60}');
});

test.each([
  [FUNCTION_NAME, "us-east-1"],
  [`arn:aws:lambda:eu-west-1:123456789012:function:${FUNCTION_NAME}`, "eu-west-1"],
])("an invoke of %s", async (functionName, region) => {
  const aws = await deploy();
  await createDoorDashAuth({ functionName, credentials }).getToken();
  const [{ headers, response }] = aws.calls;
  expect(decodeURIComponent(response.req.url)).toBe(
    `/2015-03-31/functions/${functionName}/invocations`,
  );
  await expectSigned(aws.url + response.req.url, region, headers, "{}");
});

test("the client's request to a function URL, in that URL's region", async () => {
  const url = "https://abc.lambda-url.eu-west-1.on.aws/";
  const requests = [];
  const fetch = async (_, init) => {
    requests.push(init);
    return Response.json({ token: "t", keyId: "k", keyVersion: "v", expiresIn: 60, headers: {} });
  };
  await createDoorDashAuth({ url, credentials, fetch }).getToken();
  await expectSigned(
    url,
    "eu-west-1",
    { ...requests[0].headers, host: new URL(url).host },
    requests[0].body,
  );
});

test("examples/curl.sh", async () => {
  const aws = await deploy();
  const env = {
    AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    AWS_SESSION_TOKEN: credentials.sessionToken,
  };
  const { token } = JSON.parse(
    await outputOf("sh", ["examples/curl.sh", `${aws.url}/`, "us-east-1"], { env }),
  );
  expect(judge(token, [OLD])).toBe(OLD);
  await expectSigned(aws.url, "us-east-1", aws.calls[0].headers, '{"ttlSeconds":300}');
});
