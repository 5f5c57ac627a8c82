import { PolicyStatement } from "aws-cdk-lib/aws-iam";
import type * as lambda from "aws-cdk-lib/aws-lambda";

export type Network = Pick<lambda.FunctionOptions, "vpc" | "vpcSubnets" | "securityGroups">;

/** Leaves out the props that are not set, as an `undefined` would override a property injector. */
export function networkOf({ vpc, vpcSubnets, securityGroups }: Network): Network {
  return {
    ...(vpc && { vpc }),
    ...(vpcSubnets && { vpcSubnets }),
    ...(securityGroups && { securityGroups }),
  };
}

/** AWS's managed policy for a function in a VPC would also allow writing to every log group. */
export function allowNetworkInterfaces(handler: lambda.Function): void {
  handler.addToRolePolicy(
    new PolicyStatement({
      actions: [
        "ec2:AssignPrivateIpAddresses",
        "ec2:CreateNetworkInterface",
        "ec2:DeleteNetworkInterface",
        "ec2:DescribeNetworkInterfaces",
        "ec2:DescribeSubnets",
        "ec2:UnassignPrivateIpAddresses",
      ],
      // Lambda needs these actions on all resources.
      resources: ["*"],
    }),
  );
}
