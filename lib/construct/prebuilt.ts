import { join } from "node:path";
import type { RemovalPolicy } from "aws-cdk-lib";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import * as lambda from "aws-cdk-lib/aws-lambda";
import { LogGroup, RetentionDays } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";

export interface LogProps {
  readonly logRetention?: RetentionDays;
  readonly removalPolicy: RemovalPolicy;
}

/** A function whose code the package brings along, so that a synth builds nothing. */
export function prebuilt(
  scope: Construct,
  bundle: "lambda" | "check",
  options: lambda.FunctionOptions,
): lambda.Function {
  return new lambda.Function(scope, "Handler", {
    runtime: lambda.Runtime.NODEJS_24_X,
    architecture: lambda.Architecture.ARM_64,
    // The same path leads there from lib/construct and from dist/construct.
    code: lambda.Code.fromAsset(join(__dirname, "../../dist", bundle)),
    handler: "index.handler",
    ...options,
  });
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
