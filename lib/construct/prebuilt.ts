import type { RemovalPolicy } from "aws-cdk-lib";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import * as lambda from "aws-cdk-lib/aws-lambda";
import { LogGroup, RetentionDays } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import { allowNetworkInterfaces } from "./network";
import { type Bundle, packagedCode } from "./packaged-code";

export interface LogProps {
  readonly logRetention?: RetentionDays;
  readonly removalPolicy: RemovalPolicy;
}

/** A function whose code the package brings along, so that a synth builds nothing. */
export function prebuilt(
  scope: Construct,
  bundle: Bundle,
  options: lambda.FunctionOptions,
): lambda.Function {
  const handler = new lambda.Function(scope, "Handler", {
    runtime: lambda.Runtime.NODEJS_24_X,
    architecture: lambda.Architecture.ARM_64,
    code: packagedCode(scope, bundle),
    handler: "index.handler",
    ...options,
  });
  // A property injector can put the function into a VPC too, so the options do not tell.
  if (handler.isBoundToVpc) allowNetworkInterfaces(handler);
  return handler;
}

/** Lambda's default role may write to every log group in the account. This one has its own. */
export function loggingRole(
  scope: Construct,
  { logRetention = RetentionDays.THREE_MONTHS, removalPolicy }: LogProps,
): { role: Role; logGroup: LogGroup } {
  const logGroup = new LogGroup(scope, "Logs", { retention: logRetention, removalPolicy });
  const role = new Role(scope, "Role", { assumedBy: new ServicePrincipal("lambda.amazonaws.com") });
  logGroup.grantWrite(role);
  return { role, logGroup };
}
