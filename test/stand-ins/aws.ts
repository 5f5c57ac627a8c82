import { randomUUID } from "node:crypto";
import type { ServerResponse } from "node:http";
import { SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { vi } from "vitest";
import { DEFAULT_SETTINGS, toEnvironment } from "../../lambda/contract/settings";
import { createHandler } from "../../lambda/handler";
import { secretSource } from "../../lambda/secret-source";
import { type Answer, inMemorySecret, type SecretsBackend } from "./secrets-manager";
import { listen, sendJson } from "./server";

export const FUNCTION_NAME = "doordash-jwt-sandbox";

const FUNCTION_ARN = `arn:aws:lambda:us-east-1:123456789012:function:${FUNCTION_NAME}`;

export interface Call {
  /** As IAM names it. */
  action: string;
  input: Record<string, unknown>;
  headers: Record<string, unknown>;
  response: ServerResponse;
}

/** Gives the answer to send, or nothing if it has dealt with the response itself. */
export type Interceptor = (
  call: Call,
  proceed: () => Promise<Answer>,
) => Answer | undefined | Promise<Answer | undefined>;

export const answerOnce = (interceptor: Interceptor): Interceptor =>
  vi.fn((_, proceed) => proceed()).mockImplementationOnce(interceptor);

export function urlEvent(method: string, fields = {}) {
  const authorizer = { iam: { userArn: "arn:aws:sts::123456789012:assumed-role/orders/session" } };
  return {
    version: "2.0",
    rawPath: "/",
    requestContext: { http: { method }, authorizer },
    ...fields,
  };
}

/**
 * One deployment on loopback: Secrets Manager, Lambda's API, and at `/` the function URL. The SDK
 * is pointed at it for the rest of the test.
 */
export async function startAws(backend: SecretsBackend = inMemorySecret(), overrides = {}) {
  const settings = { ...DEFAULT_SETTINGS, ...overrides };
  const secretArn = (await backend("CreateSecret", { Name: randomUUID() })).body.ARN as string;
  const environment = toEnvironment({ ...settings, secretArn });
  const secret = async (action: string, input = {}) =>
    backend(action, { SecretId: secretArn, ...input });

  async function lambda(action: string, path: string, input: object): Promise<Answer> {
    if (action === "lambda:InvokeFunctionUrl") {
      const { statusCode, body } = await handler(urlEvent("POST", { body: JSON.stringify(input) }));
      return { status: statusCode, body: JSON.parse(body) };
    }
    if (!decodeURIComponent(path).split(/[/:]/).includes(FUNCTION_NAME)) {
      return { status: 404, body: { __type: "ResourceNotFoundException" } };
    }
    if (action === "lambda:GetFunctionUrlConfig") {
      return { status: 200, body: { FunctionUrl: url } };
    }
    if (action !== "lambda:InvokeFunction") {
      return {
        status: 200,
        body: { FunctionArn: FUNCTION_ARN, Environment: { Variables: environment } },
      };
    }
    const body = await handler(input).catch((error) => ({
      errorType: error.name,
      errorMessage: error.message,
    }));
    return { status: 200, body };
  }

  const url = await listen(async ({ url: path, headers }, text, response) => {
    const target = headers["x-amz-target"]?.split(".")[1];
    const lambdaAction = {
      "": "InvokeFunctionUrl",
      invocations: "InvokeFunction",
      url: "GetFunctionUrlConfig",
      configuration: "GetFunctionConfiguration",
    };
    const action = target
      ? `secretsmanager:${target}`
      : `lambda:${lambdaAction[path.split("/").at(-1)]}`;
    const input = JSON.parse(text || "{}");
    const call = { action, input, headers, response };
    aws.calls.push(call);
    const answer = await aws.intercept(call, async () =>
      target ? backend(target, input) : lambda(action, path, input),
    );
    if (!answer) return;
    const { __type, errorType } = answer.body;
    sendJson(response, answer.status, answer.body, {
      ...(__type && { "x-amzn-errortype": __type }),
      ...(errorType && { "x-amz-function-error": "Unhandled" }),
    });
  });
  vi.stubEnv("AWS_ENDPOINT_URL", url);

  const client = new SecretsManagerClient({
    endpoint: url,
    region: "us-east-1",
    credentials: { accessKeyId: "function", secretAccessKey: "dummy" },
  });
  const newContainer = () =>
    createHandler({
      keySource: secretSource(client, secretArn, "set-key"),
      clock: () => Date.now(),
      settings,
      functionName: FUNCTION_NAME,
      log: () => {},
    });
  const handler = newContainer();

  const aws = {
    url,
    secretArn,
    environment,
    newContainer,
    /** Any call to Secrets Manager, as someone else makes it. */
    secret,
    calls: [] as Call[],
    intercept: ((_, proceed) => proceed()) as Interceptor,
    /** Intercepts the actions that contain this text, and lets the others through. */
    on(action: string, interceptor: Interceptor = (_, proceed) => proceed()) {
      aws.intercept = (call, proceed) =>
        call.action.includes(action) ? interceptor(call, proceed) : proceed();
    },
    count: (action: string) => aws.calls.filter((call) => call.action.includes(action)).length,
    store: (value: string | Buffer, VersionStages = ["AWSCURRENT"]) =>
      secret("PutSecretValue", {
        ...(typeof value === "string"
          ? { SecretString: value }
          : { SecretBinary: value.toString("base64") }),
        ClientRequestToken: randomUUID(),
        VersionStages,
      }),
    /** The value under each label. */
    async stages() {
      const value = async (VersionStage: string) =>
        (await secret("GetSecretValue", { VersionStage })).body.SecretString;
      return {
        current: await value("AWSCURRENT"),
        previous: await value("AWSPREVIOUS"),
        pending: await value("AWSPENDING"),
      };
    },
  };
  return aws;
}
