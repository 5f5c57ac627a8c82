import { App, Stack } from "aws-cdk-lib";
import { Template } from "aws-cdk-lib/assertions";
import { SecurityGroup, SubnetType, Vpc } from "aws-cdk-lib/aws-ec2";
import { DoorDashTokenService } from "../../lib/construct";

/** Every setting that cdk.json takes, for an environment with a secret of its own. */
export const FULL_ENVIRONMENT = {
  account: "123456789012",
  region: "us-east-1",
  callers: [
    "arn:aws:iam::123456789012:role/orders",
    "arn:aws:iam::210987654321:role/team/menus",
    "333333333333",
  ],
  alarmEmail: "oncall@example.com",
  encryptionKeyArn: "arn:aws:kms:us-east-1:123456789012:key/1234abcd-12ab-34cd-56ef-1234567890ab",
  defaultTtlSeconds: 120,
  maxTtlSeconds: 600,
  keyCacheTtlSeconds: 30,
  maxKeyStalenessSeconds: 900,
  maxKeyAgeSeconds: 7_776_000,
  checkUrl: "https://openapi.doordash.com/marketplace/api/v1/stores/1/store_details",
  checkIntervalSeconds: 300,
  functionUrl: true,
  userAgent: "Shop/1.0",
  logRetention: 365,
  removalPolicy: "retain",
  dashboard: true,
};

/** The props for a company's VPC. They choose other subnets than the CDK would by default. */
export function inAVpc(stack: Stack) {
  const vpc = Vpc.fromVpcAttributes(stack, "Vpc", {
    vpcId: "vpc-0123abcd",
    availabilityZones: ["us-east-1a"],
    isolatedSubnetIds: ["subnet-0123abcd"],
    isolatedSubnetRouteTableIds: ["rtb-0123abcd"],
    privateSubnetIds: ["subnet-4567abcd"],
    privateSubnetRouteTableIds: ["rtb-4567abcd"],
  });
  return {
    vpc,
    vpcSubnets: { subnetType: SubnetType.PRIVATE_ISOLATED },
    securityGroups: [SecurityGroup.fromSecurityGroupId(stack, "Group", "sg-0123abcd")],
  };
}

export function synthesize(propsFor = (_: Stack) => ({})) {
  const stack = new Stack(new App());
  const service = new DoorDashTokenService(stack, "DoorDash", propsFor(stack));
  return { service, template: Template.fromStack(stack) };
}

export function propertiesOf(template: Template, type: string) {
  return Object.values(template.findResources(type)).map(({ Properties }) => Properties);
}

/** What the role whose logical id begins this way is allowed. */
export function statementsOf(template: Template, role: string) {
  return propertiesOf(template, "AWS::IAM::Policy")
    .filter(({ Roles }) => Roles[0].Ref.startsWith(role))
    .flatMap(({ PolicyDocument }) => PolicyDocument.Statement)
    .map(({ Effect: _, ...statement }) => statement);
}
