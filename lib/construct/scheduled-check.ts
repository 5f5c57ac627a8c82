// The scheduler is imported from the CDK's root. On a CDK that is too old to have it, a deep import
// would throw before our own message about the version.
import { Duration, Stack, aws_scheduler as scheduler } from "aws-cdk-lib";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import type { Function as LambdaFunction } from "aws-cdk-lib/aws-lambda";
import { Construct } from "constructs";
import { CHECK_VARIABLES } from "../../lambda/contract/settings";
import type { Network } from "./network";
import { type LogProps, loggingRole, prebuilt } from "./prebuilt";

interface ScheduledCheckProps extends LogProps {
  readonly tokenFunction: LambdaFunction;
  readonly interval: Duration;
  readonly checkUrl: string | undefined;
  readonly network: Network;
}

/** Gets a token as any caller would, and tries it with DoorDash. */
export class ScheduledCheck extends Construct {
  readonly handler: LambdaFunction;

  constructor(scope: Construct, id: string, props: ScheduledCheckProps) {
    super(scope, id);
    const { tokenFunction, interval, checkUrl, network } = props;
    this.handler = prebuilt(this, "check", {
      ...loggingRole(this, props),
      ...network,
      description: "Checks that DoorDash takes the tokens of the token function",
      memorySize: 256,
      // Room for the deadlines of a token, a recovery from a 401, and each GET.
      timeout: Duration.minutes(1),
      // A failed check is not retried, as the next one follows soon. Lambda would keep a throttled
      // check for hours, and a minute is the shortest time that it allows.
      retryAttempts: 0,
      maxEventAge: Duration.minutes(1),
      environment: {
        [CHECK_VARIABLES.functionName]: tokenFunction.functionName,
        ...(checkUrl && { [CHECK_VARIABLES.checkUrl]: checkUrl }),
      },
    });
    tokenFunction.grantInvokeLatestVersion(this.handler);

    const role = new Role(this, "SchedulerRole", {
      assumedBy: new ServicePrincipal("scheduler.amazonaws.com", {
        conditions: { StringEquals: { "aws:SourceAccount": Stack.of(this).account } },
      }),
    });
    const minutes = interval.toMinutes();
    const schedule = new scheduler.CfnSchedule(this, "Schedule", {
      scheduleExpression: `rate(${minutes} ${minutes === 1 ? "minute" : "minutes"})`,
      flexibleTimeWindow: { mode: "OFF" },
      target: {
        arn: this.handler.functionArn,
        roleArn: role.roleArn,
        retryPolicy: { maximumRetryAttempts: 0 },
      },
    });
    this.handler.grantInvokeLatestVersion(role).applyBefore(schedule);
  }
}
