import { App, Aws, Stack } from "aws-cdk-lib";
import { Annotations, Match, Template } from "aws-cdk-lib/assertions";
import { AccountRootPrincipal, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Function as LambdaFunction } from "aws-cdk-lib/aws-lambda";
import { expect, test } from "vitest";
import { DoorDashTokenService, DoorDashTokenStack } from "../../lib/construct";
import { propertiesOf } from "../stand-ins/templates";

const newRole = (stack: Stack) =>
  new Role(stack, "Caller", { assumedBy: new AccountRootPrincipal() });

test("callers that are known only at deploy time get permissions, under ids that stay the same", () => {
  const synthesize = () => {
    const app = new App();
    const { roleArn } = newRole(new Stack(app, "Orders"));
    return Template.fromStack(
      new DoorDashTokenStack(app, "Tokens", { callers: [roleArn, Aws.ACCOUNT_ID] }),
    );
  };
  const template = synthesize();
  expect(
    propertiesOf(template, "AWS::Lambda::Permission").map(({ Principal }) => Principal),
  ).toEqual([
    ...Array(3).fill({ "Fn::ImportValue": expect.stringContaining("Caller") }),
    ...Array(3).fill({ Ref: "AWS::AccountId" }),
  ]);
  expect(synthesize().toJSON()).toEqual(template.toJSON());
});

const imported = (account: string) => (stack: Stack) =>
  Role.fromRoleArn(stack, "Theirs", `arn:aws:iam::${account}:role/theirs`, { mutable: false });
const service = (conditions?: object) => () =>
  new ServicePrincipal("states.amazonaws.com", { conditions });

test.each([
  ["grantInvoke", "an immutable role", imported("123456789012"), ["adds nothing"]],
  ["grantInvokeUrl", "an immutable role", imported("123456789012"), ["adds nothing"]],
  ["grantManageKey", "an immutable role", imported("123456789012"), ["adds nothing"]],
  ["grantInvoke", "a bare service", service(), ["any AWS account"]],
  ["grantInvokeUrl", "a bare service", service(), ["any AWS account"]],
  [
    "grantInvoke",
    "a service with a source",
    service({ StringEquals: { "aws:SourceAccount": "123456789012" } }),
    [],
  ],
  ["grantInvoke", "another account's role", imported("210987654321"), []],
  ["grantManageKey", "a role", newRole, []],
])("%s to %s warns as it should", (grant, _, grantee, expected) => {
  const stack = new Stack(new App(), "Shop", { env: { account: "123456789012" } });
  new DoorDashTokenService(stack, "DoorDash")[grant](grantee(stack));
  const warnings = Annotations.fromStack(stack).findWarning(
    "*",
    Match.stringLikeRegexp("The grant to"),
  );
  expect(warnings.map(({ entry }) => entry.data)).toEqual(
    expected.map((text) => expect.stringContaining(text)),
  );
});

test("a grantee whose role is unknown fails no synth", () => {
  const stack = new Stack(new App());
  const grantee = LambdaFunction.fromFunctionName(stack, "Theirs", "theirs");
  expect(new DoorDashTokenService(stack, "DoorDash").grantManageKey(grantee).success).toBe(true);
});

const RELEASED_IDS = {
  grantInvoke: [
    "DoorDashHandlerInvokevJP7zDHDHMz7vt9sJvV0hQ8lJtIHHBSBEAHD9xKoDkB7C5412D",
    "DoorDashHandlerInvoketd3w46s52e1WwQY1jncHtyC2lOfZEW40hgQZ9oQ4CrwEB2B4A0B",
  ],
  grantInvokeUrl: [
    "DoorDashHandlerInvokeFunctionUrlServicePrincipalcloudfrontamazonawscom385FD7AC",
    "DoorDashHandlerInvokeFunctionUrlServicePrincipalcloudfrontamazonawscomDualAuth8CCED9CD",
  ],
};

test.each(["grantInvoke", "grantInvokeUrl"])(
  "each source of one service counts for %s, and the first keeps its logical ids",
  (grant) => {
    const permissions = (...sources: string[]) => {
      const stack = new Stack(new App());
      const tokens = new DoorDashTokenService(stack, "DoorDash");
      for (const source of sources) {
        const conditions = { ArnLike: { "aws:SourceArn": source } };
        tokens[grant](new ServicePrincipal("cloudfront.amazonaws.com", { conditions }));
      }
      return Template.fromStack(stack).findResources("AWS::Lambda::Permission");
    };
    const [a, b] = ["A", "B"].map((id) => `arn:aws:cloudfront::123456789012:distribution/${id}`);
    const all = permissions(a, b, a);
    expect(Object.values(all).map(({ Properties }) => Properties.SourceArn)).toEqual(
      grant === "grantInvoke" ? [a, b] : [a, a, b, b],
    );
    expect(Object.keys(all).slice(0, 2)).toEqual(RELEASED_IDS[grant]);
  },
);
