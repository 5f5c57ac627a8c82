import { Duration } from "aws-cdk-lib";
import {
  Alarm,
  type AlarmProps,
  ComparisonOperator,
  TreatMissingData,
} from "aws-cdk-lib/aws-cloudwatch";
import { SnsAction } from "aws-cdk-lib/aws-cloudwatch-actions";
import type { Settings } from "../../lambda/contract/settings";
import type { DoorDashTokenServiceProps } from "./props";
import type { DoorDashTokenService } from "./token-service";

const EACH_MINUTE = { period: Duration.minutes(1) };
const AT_ONCE = { evaluationPeriods: 5, datapointsToAlarm: 1 };
// One failed read should wake no one. But callers reuse tokens, so an outage may skip minutes.
const IF_IT_REPEATS = { evaluationPeriods: 15, datapointsToAlarm: 2 };

export function addAlarms(
  service: DoorDashTokenService,
  { alarmTopic, maxKeyAge }: DoorDashTokenServiceProps,
  settings: Settings,
): Alarm[] {
  const { handler } = service;
  const status = `doordash-jwt status --function ${handler.functionName}`;
  const log = `the log group ${handler.logGroup.logGroupName}`;

  const alarms: Record<string, Omit<AlarmProps, "threshold"> & { threshold?: number }> = {
    TokenFailuresAlarm: {
      ...AT_ONCE,
      metric: service.metricTokenFailures(EACH_MINUTE),
      alarmDescription:
        "DoorDash tokens cannot be issued: the function has no usable key. " +
        `Read "message" in ${log} for the cause and its remedy, then run: ${status}`,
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
        `DoorDash. Read "staleBecause" in ${log}, then run: ${status}`,
    },
    ThrottlesAlarm: {
      ...AT_ONCE,
      metric: handler.metricThrottles(EACH_MINUTE),
      alarmDescription:
        "Lambda throttles the DoorDash token function. Find what uses up the account's concurrency " +
        "or raise that quota, and check that callers reuse their tokens.",
    },
  };
  if (maxKeyAge) {
    alarms.KeyAgeAlarm = {
      metric: service.metricKeyAge({ period: Duration.days(1) }),
      evaluationPeriods: 1,
      threshold: maxKeyAge.toSeconds(),
      alarmDescription:
        "The DoorDash access key is due for rotation. Create a key in DoorDash's portal, then run: " +
        `doordash-jwt rotate --function ${handler.functionName}`,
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
