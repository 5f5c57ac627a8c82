import { Duration, Stack } from "aws-cdk-lib";
import {
  Alarm,
  type AlarmProps,
  ComparisonOperator,
  type Metric,
  type MetricOptions,
  TreatMissingData,
} from "aws-cdk-lib/aws-cloudwatch";
import { SnsAction } from "aws-cdk-lib/aws-cloudwatch-actions";
import type { Function as LambdaFunction } from "aws-cdk-lib/aws-lambda";
import type { ILogGroup } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import type { MetricName } from "../../lambda/contract/metrics";
import { RUN_THE_CLI } from "../../lambda/contract/names";
import type { Settings } from "../../lambda/contract/settings";
import type { DoorDashTokenServiceProps } from "./props";

/** What the alarms and the dashboard watch. */
export interface Monitored
  extends Construct,
    Record<`metric${MetricName | "Crashes"}`, (options?: MetricOptions) => Metric> {
  readonly handler: LambdaFunction;
}

const EACH_MINUTE = { period: Duration.minutes(1) };
const AT_ONCE = { evaluationPeriods: 5, datapointsToAlarm: 1 };
// One failed read should wake no one, so the alarm needs two. The window is long because callers
// reuse tokens, and some minutes of an outage have no request.
const IF_IT_REPEATS = { evaluationPeriods: 15, datapointsToAlarm: 2 };
// Callers recover from a rotation within seconds, but those can span two minutes. So the alarm
// needs three.
const IF_IT_GOES_ON = { evaluationPeriods: 15, datapointsToAlarm: 3 };

export function addAlarms(
  service: Monitored,
  { alarmTopic, maxKeyAge, checkInterval }: DoorDashTokenServiceProps,
  settings: Settings,
  checkLog: ILogGroup | undefined,
): Alarm[] {
  const { handler } = service;
  const target = `--function ${handler.functionName} --region ${Stack.of(service).region}`;
  const check = `${RUN_THE_CLI} check ${target}`;
  const log = `the log group ${handler.logGroup.logGroupName}`;

  const alarms: Record<string, Omit<AlarmProps, "threshold"> & { threshold?: number }> = {
    TokenFailuresAlarm: {
      ...AT_ONCE,
      metric: service.metricTokenFailures(EACH_MINUTE),
      alarmDescription:
        "DoorDash tokens cannot be issued: the function has no usable key. " +
        `Read "message" in ${log} for the cause and its remedy, then run: ${check}`,
    },
    CrashesAlarm: {
      ...AT_ONCE,
      metric: service.metricCrashes(EACH_MINUTE),
      alarmDescription:
        "DoorDash tokens cannot be issued: the function crashes or times out. " +
        `Look for REPORT lines with a Status in ${log}, and deploy the last release that worked.`,
    },
    StaleKeyAlarm: {
      ...IF_IT_REPEATS,
      metric: service.metricStaleKeyUses(EACH_MINUTE),
      alarmDescription:
        "DoorDash tokens are signed with a stale key, and stop " +
        `${settings.maxKeyStalenessSeconds} s after the secret was last read well. Delete no key at ` +
        `DoorDash. Read "staleBecause" in ${log}, then run: ${check}`,
    },
    KeyRejectionsAlarm: {
      ...IF_IT_GOES_ON,
      metric: service.metricKeyRejections(EACH_MINUTE),
      alarmDescription:
        "Callers report that DoorDash rejects the current access key. If DoorDash's portal no longer " +
        `lists it, create a key and rotate. For DoorDash's own reason, run: ${check}`,
    },
    ThrottlesAlarm: {
      ...AT_ONCE,
      metric: handler.metricThrottles(EACH_MINUTE),
      alarmDescription:
        "Lambda throttles the DoorDash token function. Find what uses up the account's concurrency " +
        "or raise that quota, and check that callers reuse their tokens.",
    },
  };
  if (checkInterval) {
    alarms.ChecksAlarm = {
      metric: service.metricChecksPassed({ period: checkInterval }),
      evaluationPeriods: 3,
      threshold: 1,
      comparisonOperator: ComparisonOperator.LESS_THAN_THRESHOLD,
      // A check that has stopped running must fire the alarm too. That takes longer than failed
      // checks do, because CloudWatch looks further back when data is missing.
      treatMissingData: TreatMissingData.BREACHING,
      alarmDescription:
        "Three scheduled checks in a row have failed, or none has run for about five intervals. " +
        "On a new deployment, this rings until the first check passes. " +
        `Read "message" in the log group ${checkLog?.logGroupName}, then run: ${check}`,
    };
  }
  if (maxKeyAge) {
    alarms.KeyAgeAlarm = {
      metric: service.metricKeyAge({ period: Duration.days(1) }),
      evaluationPeriods: 1,
      threshold: maxKeyAge.toSeconds(),
      alarmDescription:
        "The DoorDash access key is due for rotation. Create a key in DoorDash's portal, then run: " +
        `${RUN_THE_CLI} rotate ${target}`,
    };
  }

  return Object.entries(alarms).map(([id, props]) => {
    const alarm = new Alarm(service, id, {
      threshold: 0,
      comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
      treatMissingData: TreatMissingData.NOT_BREACHING,
      ...props,
    });
    if (alarmTopic) alarm.addAlarmAction(new SnsAction(alarmTopic));
    return alarm;
  });
}
