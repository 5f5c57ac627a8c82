import { App, Validations } from "aws-cdk-lib";
import { Annotations, Match, Template } from "aws-cdk-lib/assertions";
import { Bucket } from "aws-cdk-lib/aws-s3";
import { AwsSolutionsChecks } from "cdk-nag";
import { expect, test, vi } from "vitest";
import cdkJson from "../../cdk.json";
import { DoorDashTokenStack } from "../../lib/construct";
import { addEnvironments } from "../../lib/construct/environments";
import releasedIds from "../cases/released-ids.json";
import { execute, scratchFolder } from "../stand-ins/processes";
import { FULL_ENVIRONMENT, propertiesOf } from "../stand-ins/templates";

const stacksFor = (environments: unknown) =>
  addEnvironments(new App({ context: { environments } }));
const templateFor = (entry: object) => Template.fromStack(stacksFor({ sandbox: entry })[0]);

test("cdk.json gives a stack and a function of the same name for each environment", () => {
  const stacks = stacksFor(cdkJson.context.environments);
  const names = Object.keys(cdkJson.context.environments).map((name) => `doordash-jwt-${name}`);
  expect(stacks.map(({ stackName }) => stackName)).toEqual(names);
  for (const stack of stacks) {
    Template.fromStack(stack).hasResourceProperties("AWS::Lambda::Function", {
      FunctionName: stack.stackName,
    });
  }
});

test("the stack is as reviewed", () => {
  const template = JSON.stringify(templateFor(FULL_ENVIRONMENT), null, 1).replace(
    /[\da-f]{64}/g,
    "HASH",
  );
  return expect(`${template}\n`).toMatchFileSnapshot("stack.snap");
});

test("every resource of the first release keeps its logical id", () => {
  const { Resources } = templateFor(FULL_ENVIRONMENT).toJSON();
  const types = Object.entries(Resources).map(([id, { Type }]) => [id, Type]);
  expect(Object.fromEntries(types)).toMatchObject(releasedIds);
});

test("functionUrl: false leaves out the URL, its grants and its output", () => {
  const [stack] = stacksFor({
    sandbox: { ...FULL_ENVIRONMENT, region: "ca-west-1", functionUrl: false },
  });
  const template = Template.fromStack(stack);
  expect(JSON.stringify(template)).not.toMatch(/FunctionUrl|Lambda::Url/);
  template.resourceCountIs("AWS::Lambda::Permission", FULL_ENVIRONMENT.callers.length);
  expect(() => stack.service.url).toThrow("url cannot be used, as functionUrl is false");
  expect(() => stack.service.grantInvokeUrl(stack.service.handler)).toThrow(
    "grantInvokeUrl cannot be used",
  );
});

test.each([
  ["ca-west-1", true, 1],
  ["us-gov-west-1", true, 1],
  ["eu-south-2", true, 1],
  ["ca-west-1", false, 0],
  ["us-east-1", true, 0],
])(
  "in %s with functionUrl %s, the synth points to functionUrl: false %i times",
  (region, functionUrl, times) => {
    const [stack] = stacksFor({ sandbox: { region, functionUrl } });
    const advice = Match.stringLikeRegexp("F3006.*functionUrl: false");
    expect(Annotations.fromStack(stack).findWarning("*", advice)).toHaveLength(times);
  },
);

test.each([
  ["ca-west-1", undefined, 1],
  ["us-east-1", undefined, 0],
  ["ca-west-1", "us-east-1", 0],
])("with the shell in %s and the stack in %s, it does so %i times", (inShell, region, times) => {
  vi.stubEnv("CDK_DEFAULT_REGION", inShell);
  const [stack] = stacksFor({ sandbox: region ? { region } : {} });
  const advice = Match.stringLikeRegexp(`${inShell}.*functionUrl: false`);
  expect(Annotations.fromStack(stack).findWarning("*", advice)).toHaveLength(times);
});

test("the scheduled check is not retried, nor kept for longer than Lambda insists", () => {
  expect(
    propertiesOf(templateFor(FULL_ENVIRONMENT), "AWS::Lambda::EventInvokeConfig"),
  ).toMatchObject([{ MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 60 }]);
});

test("a stack's name that is too long for its function is named as the cause", () => {
  expect(() => new DoorDashTokenStack(new App(), "a".repeat(65))).toThrow(
    "the stack's name has 65 characters",
  );
});

test("roles and accounts, this one's and others', may call both ways", () => {
  const permissions = propertiesOf(templateFor(FULL_ENVIRONMENT), "AWS::Lambda::Permission");
  for (const Principal of FULL_ENVIRONMENT.callers) {
    const plain = permissions.filter((p) => p.Principal === Principal && !p.InvokedViaFunctionUrl);
    expect(plain.map(({ Action }) => Action)).toEqual([
      "lambda:InvokeFunction",
      "lambda:InvokeFunctionUrl",
    ]);
  }
  expect(new Set(permissions.map(({ Principal }) => Principal))).toEqual(
    new Set(FULL_ENVIRONMENT.callers),
  );
});

test("alarms may publish to the topic that mails them", () => {
  const [policy] = propertiesOf(
    templateFor({ alarmEmail: "oncall@example.com" }),
    "AWS::SNS::TopicPolicy",
  );
  expect(policy.PolicyDocument.Statement).toContainEqual(
    expect.objectContaining({
      Effect: "Allow",
      Action: "sns:Publish",
      Principal: { Service: "cloudwatch.amazonaws.com" },
    }),
  );
});

test("cdk-nag's AwsSolutions pack finds nothing, though it would in a plain bucket", () => {
  const secretArn = "arn:aws:secretsmanager:us-east-1:123456789012:secret:mine-AbCdEf";
  const findings = (extend = (_) => {}) => {
    const app = new App({
      context: { environments: { plain: {}, full: FULL_ENVIRONMENT, own: { secretArn } } },
    });
    extend(addEnvironments(app)[0]);
    const pack = new AwsSolutionsChecks(app);
    Validations.of(app).addPlugins(pack);
    return pack.validateScope(app).violations.map(({ ruleName }) => ruleName);
  };
  expect(findings()).toEqual([]);
  expect(findings((stack) => new Bucket(stack, "Bucket"))).toContain("AwsSolutions-S1");
});

test.each([
  [undefined, "context.environments must name an environment"],
  [{ "my env": {} }, "environments.my env must be named"],
  [{ sandbox: [] }, "environments.sandbox must be an object"],
  [{ sandbox: { caller: [] } }, "sandbox.caller is no setting"],
  [{ sandbox: { defaultTtl: 60 } }, "sandbox.defaultTtl is no setting"],
  [{ sandbox: { callers: ["*"] } }, "sandbox.callers must be"],
  [{ sandbox: { callers: "123456789012" } }, "sandbox.callers must be"],
  [{ sandbox: { account: 123456789012 } }, "sandbox.account must be 12 digits in quotes"],
  [{ sandbox: { region: "us-east1" } }, "sandbox.region must be"],
  [{ sandbox: { secretArn: "doordash" } }, "sandbox.secretArn must be"],
  [{ sandbox: { alarmEmail: "oncall" } }, "sandbox.alarmEmail must be"],
  [{ sandbox: { maxTtlSeconds: "60" } }, "sandbox.maxTtlSeconds must be"],
  [{ sandbox: { maxTtlSeconds: 3600 } }, "environments.sandbox.maxTtlSeconds must be at most 1800"],
  [
    { sandbox: { checkIntervalSeconds: 90 } },
    /sandbox.checkIntervalSeconds must be .* of 60 seconds/,
  ],
  [{ sandbox: { defaultTtlSeconds: 90, maxTtlSeconds: 60 } }, "sandbox.defaultTtlSeconds must be"],
  [
    { sandbox: { keyCacheTtlSeconds: 9000 } },
    /sandbox.keyCacheTtlSeconds must .* maxKeyStalenessSeconds,/,
  ],
  [
    { sandbox: { maxKeyStalenessSeconds: 9 } },
    /sandbox.maxKeyStalenessSeconds must .* keyCacheTtlSeconds,/,
  ],
  [{ sandbox: { removalPolicy: "keep" } }, "environments.sandbox.removalPolicy must be one of"],
])("%j is refused by name", (environments, message) => {
  expect(() => stacksFor(environments)).toThrow(message);
});

test("the built app fails on a typo with one plain line", async () => {
  const context = JSON.stringify({ environments: { sandbox: { calers: [] } } });
  const env = { CDK_CONTEXT_JSON: context, CDK_OUTDIR: scratchFolder() };
  const { code, stderr } = await execute(process.execPath, ["dist/app/index.js"], { env });
  expect(code).toBe(1);
  expect(stderr).toMatch(
    /^Cannot use cdk.json: context.environments.sandbox.calers is no setting.*\n$/,
  );
});
