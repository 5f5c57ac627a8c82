import { App, Duration, PropertyInjectors, Stack, Validations } from "aws-cdk-lib";
import { Match, Template } from "aws-cdk-lib/assertions";
import { Function as LambdaFunction } from "aws-cdk-lib/aws-lambda";
import { AwsSolutionsChecks } from "cdk-nag";
import { transformSync } from "esbuild";
import { expect, test } from "vitest";
import { DoorDashTokenService } from "../../lib/construct";
import { addEnvironments } from "../../lib/construct/environments";
import { codeUnder } from "../stand-ins/manual";
import { inAVpc, propertiesOf, statementsOf, synthesize } from "../stand-ins/templates";

const checkInterval = Duration.minutes(5);
const NETWORK_INTERFACES = {
  Action: [
    "ec2:AssignPrivateIpAddresses",
    "ec2:CreateNetworkInterface",
    "ec2:DeleteNetworkInterface",
    "ec2:DescribeNetworkInterfaces",
    "ec2:DescribeSubnets",
    "ec2:UnassignPrivateIpAddresses",
  ],
  Resource: "*",
};

function byAnInjector(stack: Stack) {
  const network = inAVpc(stack);
  PropertyInjectors.of(stack).add({
    constructUniqueId: LambdaFunction.PROPERTY_INJECTION_ID,
    inject: (props) => ({ ...network, ...props }),
  });
  return {};
}

test.each([
  ["props", inAVpc],
  ["a property injector", byAnInjector],
])("by %s, both functions join a VPC, and may make network interfaces first", (_, network) => {
  const { template } = synthesize((stack) => ({ ...network(stack), checkInterval }));
  const VpcConfig = { SecurityGroupIds: ["sg-0123abcd"], SubnetIds: ["subnet-0123abcd"] };
  expect(propertiesOf(template, "AWS::Lambda::Function")).toMatchObject([
    { VpcConfig },
    { VpcConfig },
  ]);

  const outside = synthesize(() => ({ checkInterval })).template;
  for (const role of ["DoorDashRole", "DoorDashCheckRole"]) {
    expect(new Set(statementsOf(template, role))).toEqual(
      new Set([...statementsOf(outside, role), NETWORK_INTERFACES]),
    );
    template.hasResource("AWS::Lambda::Function", {
      DependsOn: Match.arrayWith([Match.stringLikeRegexp(`^${role}DefaultPolicy`)]),
    });
  }
  expect(JSON.stringify(template)).not.toContain("ManagedPolicyArns");
});

test("a move into a VPC replaces no resource", () => {
  const idsWith = (network) =>
    Object.keys(
      synthesize((stack) => ({ ...network(stack), checkInterval })).template.toJSON().Resources,
    );
  expect(idsWith(inAVpc)).toEqual(idsWith(() => ({})));
});

test("with the manual's acknowledgements, cdk-nag finds nothing in a VPC", () => {
  const app = new App();
  const stack = new Stack(app);
  const tokens = new DoorDashTokenService(stack, "DoorDash", { ...inAVpc(stack), checkInterval });
  const { code } = transformSync(codeUnder("docs/deploying.md", "With cdk-nag"), { format: "cjs" });
  const findings = () => new AwsSolutionsChecks(app).validateScope(app).violations;
  expect(findings()).not.toEqual([]);
  new Function("require", "tokens", code)(() => ({ Validations }), tokens);
  expect(findings()).toEqual([]);
});

test("the manual's props put the function into the VPC's private subnets", () => {
  const stack = new Stack(new App());
  const { code } = transformSync(codeUnder("docs/deploying.md", "In a VPC"), { format: "cjs" });
  // esbuild writes a module's `this` as `exports`.
  const run = new Function("exports", "require", "DoorDashTokenService", "vpc", code);
  run(stack, require, DoorDashTokenService, inAVpc(stack).vpc);
  Template.fromStack(stack).hasResourceProperties("AWS::Lambda::Function", {
    VpcConfig: { SubnetIds: ["subnet-4567abcd"] },
  });
});

test("an environment in cdk.json takes no VPC", () => {
  const app = new App({ context: { environments: { sandbox: { vpc: "vpc-0123abcd" } } } });
  expect(() => addEnvironments(app)).toThrow("sandbox.vpc is no setting");
});

test("the manual's lines for leaving a VPC keep both roles' rights, and nothing else of the VPC", () => {
  const stack = new Stack(new App());
  const tokens = new DoorDashTokenService(stack, "DoorDash", { checkInterval });
  const recipe = codeUnder("docs/deploying.md", "Leaving a VPC");
  const { code } = transformSync(recipe, { loader: "ts", format: "cjs" });
  new Function("require", "tokens", code)(require, tokens);

  const template = Template.fromStack(stack);
  template.allResourcesProperties("AWS::Lambda::Function", { VpcConfig: Match.absent() });
  const inside = synthesize((stack) => ({ ...inAVpc(stack), checkInterval })).template;
  for (const role of ["DoorDashRole", "DoorDashCheckRole"]) {
    expect(new Set(statementsOf(template, role))).toEqual(new Set(statementsOf(inside, role)));
  }
});
