import { App, Duration, RemovalPolicy, Stack } from "aws-cdk-lib";
import { Template } from "aws-cdk-lib/assertions";
import { AccountRootPrincipal, Role } from "aws-cdk-lib/aws-iam";
import { Alias, Key } from "aws-cdk-lib/aws-kms";
import { Secret } from "aws-cdk-lib/aws-secretsmanager";
import { expect, test } from "vitest";
import { fromEnvironment } from "../../lambda/contract/settings";
import { DoorDashTokenService } from "../../lib/construct";
import { propertiesOf, statementsOf, synthesize } from "../stand-ins/templates";

const SECRET = { Ref: "DoorDashSecret842FFEE5" };
const FUNCTION = { "Fn::GetAtt": ["DoorDashHandler1F3B3B02", "Arn"] };
const SECRET_ARN = "arn:aws:secretsmanager:eu-west-1:123456789012:secret:doordash-AbCdEf";
const KEY_ARN = "arn:aws:kms:eu-west-1:123456789012:key/abcd";

test("the secret is created empty and retained, and the URL needs IAM, under ids that never change", () => {
  const { Resources } = synthesize().template.toJSON();
  expect(Resources.DoorDashSecret842FFEE5).toEqual({
    Type: "AWS::SecretsManager::Secret",
    Properties: { Description: expect.any(String) },
    DeletionPolicy: "RetainExceptOnCreate",
    UpdateReplacePolicy: "Retain",
  });
  expect(Resources.DoorDashHandlerFunctionUrl536B478F).toEqual({
    Type: "AWS::Lambda::Url",
    Properties: { AuthType: "AWS_IAM", TargetFunctionArn: FUNCTION },
  });
});

test("no one may call by default", () => {
  const { template } = synthesize();
  template.resourceCountIs("AWS::Lambda::Permission", 0);
  expect(JSON.stringify(template)).not.toContain("lambda:Invoke");
});

test("the function may read its secret and write its log, and no more", () => {
  const { template } = synthesize();
  expect(statementsOf(template, "DoorDashRole")).toEqual([
    {
      Action: ["logs:CreateLogStream", "logs:PutLogEvents"],
      Resource: { "Fn::GetAtt": ["DoorDashLogsC04CCCEB", "Arn"] },
    },
    { Action: "secretsmanager:GetSecretValue", Resource: SECRET },
  ]);
  expect(JSON.stringify(template)).not.toMatch(/ManagedPolicyArns|\*"/);
});

test("maxKeyStaleness may equal keyCacheTtl, which turns the use of a stale key off", () => {
  const { template } = synthesize(() => ({
    keyCacheTtl: Duration.seconds(90),
    maxKeyStaleness: Duration.seconds(90),
  }));
  const [handler] = propertiesOf(template, "AWS::Lambda::Function");
  expect(fromEnvironment(handler.Environment.Variables)).toMatchObject({
    keyCacheTtlSeconds: 90,
    maxKeyStalenessSeconds: 90,
  });
});

test("the function is on nodejs24.x and arm64, and reads back the settings that it was given", () => {
  const { template } = synthesize((stack) => ({
    secret: Secret.fromSecretCompleteArn(stack, "Mine", SECRET_ARN),
    maxTtl: Duration.minutes(2),
    keyCacheTtl: Duration.seconds(10),
    userAgent: "Shop/1.0",
  }));
  const [handler] = propertiesOf(template, "AWS::Lambda::Function");
  expect(handler).toMatchObject({ Runtime: "nodejs24.x", Architectures: ["arm64"] });
  expect(handler).not.toHaveProperty("ReservedConcurrentExecutions");
  expect(fromEnvironment(handler.Environment.Variables)).toEqual({
    secretArn: SECRET_ARN,
    defaultTtlSeconds: 120,
    maxTtlSeconds: 120,
    keyCacheTtlSeconds: 10,
    maxKeyStalenessSeconds: 3600,
    userAgent: "Shop/1.0",
  });
  template.resourceCountIs("AWS::SecretsManager::Secret", 0);
});

test("an existing secret's KMS key may be used only through Secrets Manager", () => {
  const { template } = synthesize((stack) => ({
    secret: Secret.fromSecretCompleteArn(stack, "Mine", SECRET_ARN),
    encryptionKey: Key.fromKeyArn(stack, "Key", KEY_ARN),
  }));
  expect(statementsOf(template, "DoorDashRole").at(-1)).toEqual({
    Action: "kms:Decrypt",
    Resource: KEY_ARN,
    Condition: { StringEquals: { "kms:ViaService": "secretsmanager.eu-west-1.amazonaws.com" } },
  });
});

test("an alias is followed to its key, which is what IAM matches", () => {
  const { template } = synthesize((stack) => ({
    encryptionKey: new Key(stack, "Key").addAlias("alias/mine"),
  }));
  expect(statementsOf(template, "DoorDashRole").at(-1).Resource).toEqual({
    "Fn::GetAtt": ["Key961B73FD", "Arn"],
  });
});

test("the scheduled check may get a token and not read the key, and nothing retries it", () => {
  const { template } = synthesize(() => ({ checkInterval: Duration.minutes(1) }));
  expect(statementsOf(template, "DoorDashCheckRole").flatMap(({ Action }) => Action)).toEqual([
    "logs:CreateLogStream",
    "logs:PutLogEvents",
    "lambda:InvokeFunction",
  ]);
  template.hasResourceProperties("AWS::Lambda::EventInvokeConfig", { MaximumRetryAttempts: 0 });
  template.hasResourceProperties("AWS::Scheduler::Schedule", {
    ScheduleExpression: "rate(1 minute)",
    Target: { RetryPolicy: { MaximumRetryAttempts: 0 } },
  });
});

test("a secret imported by name is granted with its unknown suffix", () => {
  const { template } = synthesize((stack) => ({
    secret: Secret.fromSecretNameV2(stack, "Mine", "doordash"),
  }));
  expect(JSON.stringify(statementsOf(template, "DoorDashRole"))).toContain(
    ":secret:doordash-??????",
  );
});

test.each([
  [
    "grantInvoke",
    [
      {
        Action: "lambda:InvokeFunction",
        Resource: [{ "Fn::Join": ["", [FUNCTION, ":$LATEST"]] }, FUNCTION],
      },
    ],
  ],
  [
    "grantInvokeUrl",
    [
      {
        Action: "lambda:InvokeFunctionUrl",
        Resource: FUNCTION,
        Condition: { StringEquals: { "lambda:FunctionUrlAuthType": "AWS_IAM" } },
      },
      {
        Action: "lambda:InvokeFunction",
        Resource: FUNCTION,
        Condition: { Bool: { "lambda:InvokedViaFunctionUrl": true } },
      },
    ],
  ],
])("%s opens the function and not the secret", (grant, statements) => {
  const stack = new Stack(new App());
  const role = new Role(stack, "Caller", { assumedBy: new AccountRootPrincipal() });
  new DoorDashTokenService(stack, "DoorDash")[grant](role);
  expect(statementsOf(Template.fromStack(stack), "Caller")).toEqual(statements);
});

test("several constructs fit in one stack", () => {
  const stack = new Stack(new App());
  for (const id of ["Drive", "Marketplace"]) {
    new DoorDashTokenService(stack, id, { dashboard: true });
  }
  const template = Template.fromStack(stack);
  template.resourceCountIs("AWS::SecretsManager::Secret", 2);
  expect(JSON.stringify(template)).not.toMatch(/"(Alarm|Dashboard|LogGroup|Role)Name":"/);
});

test.each([
  ["maxTtl", () => Duration.hours(1)],
  ["defaultTtl", () => Duration.seconds(1801)],
  ["defaultTtl", () => 300],
  ["keyCacheTtl", () => Duration.millis(1500)],
  ["keyCacheTtl", () => Duration.hours(2)],
  ["maxKeyStaleness", () => Duration.seconds(59)],
  ["maxKeyAge", () => Duration.days(0)],
  ["userAgent", () => "Shop\r\nX-Other: 1"],
  ["functionName", () => "no spaces"],
  ["logRetention", () => 2],
  ["removalPolicy", () => RemovalPolicy.SNAPSHOT],
  ["checkUrl", () => "http://example.com"],
  ["checkInterval", () => Duration.seconds(90)],
  ["checkInterval", () => Duration.days(2)],
  ["functionUrl", () => "false"],
  ["dashboard", () => "yes"],
  ["secret", (stack) => Secret.fromSecretNameV2(stack, "Mine", "doordash-secret")],
  ["encryptionKey", (stack) => Alias.fromAliasName(stack, "Key", "alias/mine")],
])("a wrong %s fails at synth, by name", (prop, value) => {
  expect(() => synthesize((stack) => ({ [prop]: value(stack) }))).toThrow(
    `DoorDash: ${prop} must be`,
  );
});
