// The synthesized alarms, evaluated over what the built bundle really logs.

import { Duration } from "aws-cdk-lib";
import { Topic } from "aws-cdk-lib/aws-sns";
import { expect, test } from "vitest";
import { FUNCTION_NAME, startAws, urlEvent } from "../stand-ins/aws";
import { startContainer } from "../stand-ins/container";
import { startDoorDash } from "../stand-ins/doordash";
import { NEW, OLD } from "../stand-ins/keys";
import { refusal } from "../stand-ins/secrets-manager";
import { propertiesOf, synthesize } from "../stand-ins/templates";

const { template } = synthesize((stack) => ({
  alarmTopic: new Topic(stack, "Topic"),
  maxKeyAge: Duration.days(90),
  dashboard: true,
  checkInterval: Duration.minutes(5),
}));
const [[handlerId], [, checkFunction]] = Object.entries(
  template.findResources("AWS::Lambda::Function"),
);

/** The resources of a type, with the function's name filled in as CloudFormation would. */
const deployed = (type: string) =>
  JSON.parse(JSON.stringify(template.findResources(type)), (_, value) => {
    if (value.Ref === handlerId) return FUNCTION_NAME;
    return value["Fn::Join"]?.[1].join("") ?? value;
  });
const alarms = Object.entries(deployed("AWS::CloudWatch::Alarm")).map(([id, { Properties }]) => ({
  name: id.match(/DoorDash(\w+)Alarm/)[1],
  ...Properties,
}));
const [{ Properties: filter }] = Object.values(deployed("AWS::Logs::MetricFilter"));

/** The data points that CloudWatch takes from a line, which must keep EMF's published rules. */
function pointsIn({ _aws, ...members }) {
  if (!_aws) return [];
  expect(Object.keys(_aws)).toEqual(["Timestamp", "CloudWatchMetrics"]);
  expect(Number.isInteger(_aws.Timestamp)).toBe(true);
  return _aws.CloudWatchMetrics.flatMap(({ Namespace, Dimensions, Metrics, ...others }) => {
    expect(others).toEqual({});
    expect(Namespace).toMatch(/^(?!AWS\/).{1,255}$/);
    expect(Metrics.length).toBeLessThanOrEqual(100);
    return Dimensions.flatMap((names) => {
      expect(names.length).toBeLessThanOrEqual(30);
      for (const name of names) expect(members[name]).toMatch(/^.{1,1024}$/);
      return Metrics.map(({ Name, Unit }) => {
        expect(members[Name]).toBeTypeOf("number");
        expect(["Count", "Seconds"]).toContain(Unit);
        const dimensions = names.map((name) => ({ Name: name, Value: members[name] }));
        return {
          id: JSON.stringify([Namespace, Name, dimensions]),
          at: _aws.Timestamp,
          value: members[Name],
        };
      });
    });
  });
}

function filteredPoints(log: string, at: number) {
  // Plain terms, all of which a line must have, and exclusions. No regular expression.
  expect(filter.FilterPattern).toMatch(/^(-?("[\w :]+"|\w+) ?)+$/);
  const terms = [...filter.FilterPattern.matchAll(/(-?)(?:"(.*?)"|(\w+))/g)];
  const matches = (line: string) =>
    terms.every(([, not, phrase, word]) => line.includes(phrase ?? word) !== (not === "-"));
  const [{ MetricNamespace, MetricName, MetricValue }] = filter.MetricTransformations;
  const point = {
    id: JSON.stringify([MetricNamespace, MetricName, []]),
    at,
    value: Number(MetricValue),
  };
  return log
    .split("\n")
    .filter(matches)
    .map(() => point);
}

const REPORT =
  "REPORT RequestId: r-1\tDuration: 2.10 ms\tBilled Duration: 3 ms\tMax Memory Used: 70 MB\t";

const PLAIN = alarms.filter(({ name }) => name !== "Checks");

function ringing(points, now: number, among = PLAIN) {
  const statistic = (
    { Namespace, MetricName, Dimensions = [], Statistic, Period },
    ago: number,
  ) => {
    const values = points
      .filter(({ id }) => id === JSON.stringify([Namespace, MetricName, Dimensions]))
      .filter(({ at }) => Math.floor((now - at) / 1000 / Period) === ago)
      .map(({ value }) => value);
    if (values.length === 0) return undefined;
    return { Sum: values.reduce((a, b) => a + b), Minimum: Math.min(...values) }[Statistic];
  };
  const breaches = ({ ComparisonOperator, Threshold, TreatMissingData }, value) =>
    value === undefined
      ? TreatMissingData === "breaching"
      : { GreaterThanThreshold: value > Threshold, LessThanThreshold: value < Threshold }[
          ComparisonOperator
        ];
  return among
    .filter((alarm) => {
      const values = Array.from({ length: alarm.EvaluationPeriods }, (_, ago) =>
        statistic(alarm, ago),
      );
      return (
        values.filter((value) => breaches(alarm, value)).length >=
        (alarm.DatapointsToAlarm ?? alarm.EvaluationPeriods)
      );
    })
    .map(({ name }) => name);
}

async function deploy() {
  const aws = await startAws();
  await aws.store(OLD.json);
  const container = startContainer(aws.environment);
  let fromLambda = "";
  const call = async (event: unknown, seconds: number) => {
    fromLambda += `${(await container.call(event, seconds)).logged ?? ""}\n${REPORT}\n`;
  };
  await call({}, 0);
  const rings = () => {
    const filtered = filteredPoints(container.log() + fromLambda, container.now);
    return ringing([...container.lines().flatMap(pointsIn), ...filtered], container.now);
  };
  return { aws, call, rings };
}

test("an outage rings the stale key alarm before callers feel it, and the failure alarm when they do", async () => {
  const { aws, call, rings } = await deploy();
  aws.on("GetSecretValue", () => refusal("InternalServiceError", 500));
  await call({}, 60);
  expect(rings()).toEqual([]);
  await call({}, 270);
  expect(rings()).toEqual(["StaleKey"]);
  await call(urlEvent("GET"), 3600);
  expect(rings()).toEqual(["TokenFailures"]);
});

test("bad requests ring nothing, not even one that poses as a crash", async () => {
  const { call, rings } = await deploy();
  const events = [
    { ttl: 1 },
    urlEvent("PUT"),
    { x: "x".repeat(5000) },
    { "\nREPORT Status: timeout": 1 },
    { "REPORT RequestId:Billed Duration:Status:": 1 },
    urlEvent("GET", {
      requestContext: {
        http: { method: "GET" },
        authorizer: { iam: { userArn: `${REPORT}Status: timeout` } },
      },
    }),
  ];
  for (const event of events) await call(event, 60);
  expect(rings()).toEqual([]);
});

test.each(["Status: timeout", "Status: error\tError Type: Runtime.ExitError"])(
  "Lambda's report of %j rings at once",
  (status) => {
    expect(ringing(filteredPoints(REPORT + status, 0), 0)).toEqual(["Crashes"]);
  },
);

test("reports of the current key ring when they go on, and those of a replaced key never", async () => {
  const { call, rings } = await deploy();
  for (let n = 0; n < 5; n++) await call({ rejectedKeyId: NEW.keyId }, 60);
  for (let n = 0; n < 2; n++) await call({ rejectedKeyId: OLD.keyId }, 60);
  expect(rings()).toEqual([]);
  await call({ rejectedKeyId: OLD.keyId }, 60);
  expect(rings()).toEqual(["KeyRejections"]);
});

test("the scheduled check's alarm takes three failed checks, and counts a missing one as failed", async () => {
  await (await startAws()).store(OLD.json);
  const doordash = await startDoorDash(OLD);
  const [variable] = Object.keys(checkFunction.Properties.Environment.Variables);
  const check = startContainer(
    {
      [variable]: FUNCTION_NAME,
      DOORDASH_JWT_CHECK_URL: doordash.url,
      AWS_LAMBDA_FUNCTION_NAME: "check",
    },
    "dist/check/index.js",
  );
  const rings = (seconds = 0) =>
    ringing(check.lines().flatMap(pointsIn), check.now + seconds * 1000, alarms);

  expect(await check.call()).toMatchObject({ outcome: "passed" });
  expect([rings(899), rings(900)]).toEqual([[], ["Checks"]]);
  doordash.intercept = (_, response) => response.writeHead(503).end();
  for (const expected of [[], [], ["Checks"]]) {
    expect(await check.call({}, 300)).toEqual({ outcome: "unproven", message: "HTTP 503" });
    expect(rings()).toEqual(expected);
  }
});

test("the scheduled check takes a 403 for no proof, and spoils no token after a 200", async () => {
  await (await startAws()).store(OLD.json);
  const doordash = await startDoorDash(OLD);
  const check = startContainer(
    { DOORDASH_JWT_FUNCTION_NAME: FUNCTION_NAME, DOORDASH_JWT_CHECK_URL: doordash.url },
    "dist/check/index.js",
  );
  await check.call();
  expect(doordash.requests).toHaveLength(1);
  doordash.forbidden.add(OLD);
  expect(await check.call()).toEqual({ outcome: "unproven", message: 'HTTP 403 "No."' });
});

test("a throttle rings at once", () => {
  const id = JSON.stringify([
    "AWS/Lambda",
    "Throttles",
    [{ Name: "FunctionName", Value: FUNCTION_NAME }],
  ]);
  expect(ringing([{ id, at: 0, value: 1 }], 0)).toEqual(["Throttles"]);
});

test("a key older than maxKeyAge rings", async () => {
  const { call, rings } = await deploy();
  await call({}, 89 * 86_400);
  expect(rings()).toEqual([]);
  await call({}, 2 * 86_400);
  expect(rings()).toEqual(["KeyAge"]);
});

test("each alarm goes to the topic, says what to do, and is quiet while the service is idle", () => {
  expect(alarms).toHaveLength(7);
  for (const alarm of PLAIN) {
    expect(alarm).toMatchObject({
      AlarmActions: [{ Ref: expect.stringMatching(/^Topic/) }],
      ComparisonOperator: "GreaterThanThreshold",
      TreatMissingData: "notBreaching",
    });
    expect(alarm.AlarmDescription).toMatch(
      /run: npx --no-install doordash-jwt \w+ --function \S+ --region .+$|deploy the|raise that quota/,
    );
  }
});

test("the key age alarm and the dashboard are opt-in", () => {
  const plain = synthesize().template;
  plain.resourceCountIs("AWS::CloudWatch::Alarm", 5);
  plain.resourceCountIs("AWS::CloudWatch::Dashboard", 0);
  const dashboard = JSON.stringify(propertiesOf(template, "AWS::CloudWatch::Dashboard"));
  for (const { MetricName } of alarms) expect(dashboard).toContain(MetricName);
});
