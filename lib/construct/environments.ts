import { type App, Duration, FeatureFlags, Validations } from "aws-cdk-lib";
import recommendedFlags from "aws-cdk-lib/recommended-feature-flags.json";
import { deploymentName } from "../../lambda/contract/names";
import { DoorDashTokenStack, type DoorDashTokenStackProps } from "./token-stack";

type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

const matches =
  (pattern: RegExp) =>
  (value: unknown): boolean =>
    typeof value === "string" && pattern.test(value);
const isCaller = matches(/^(?:\d{12}|arn:aws[a-z-]*:iam::\d{12}:role\/[\w+=,.@/-]+)$/);

const SECONDS: Rule = [
  "a whole number of seconds, 1 or more",
  (value) => Number.isInteger(value) && Number(value) > 0,
];
const CHECKED_BY_THE_CONSTRUCT: Rule = ["", () => true];

const SETTINGS = new Map<string, Rule>(
  Object.entries<Rule>({
    account: ["12 digits in quotes", matches(/^\d{12}$/)],
    region: ['a region such as "us-east-1"', matches(/^[a-z]+(?:-[a-z]+)+-\d+$/)],
    callers: [
      "a list of IAM role ARNs and of account ids in quotes, without wildcards",
      (value) => Array.isArray(value) && value.every(isCaller),
    ],
    secretArn: [
      "a secret's complete ARN, which ends in a hyphen and six characters",
      matches(/^arn:aws[a-z-]*:secretsmanager:[a-z\d-]+:\d{12}:secret:[\w/+=.@-]+-\w{6}$/),
    ],
    encryptionKeyArn: [
      "a KMS key's ARN",
      matches(/^arn:aws[a-z-]*:kms:[a-z\d-]+:\d{12}:key\/[\w-]+$/),
    ],
    alarmEmail: ["one email address", matches(/^[^\s@,]+@[^\s@,]+\.[^\s@,]+$/)],
    defaultTtlSeconds: SECONDS,
    maxTtlSeconds: SECONDS,
    keyCacheTtlSeconds: SECONDS,
    maxKeyStalenessSeconds: SECONDS,
    maxKeyAgeSeconds: SECONDS,
    checkIntervalSeconds: SECONDS,
    checkUrl: CHECKED_BY_THE_CONSTRUCT,
    functionUrl: CHECKED_BY_THE_CONSTRUCT,
    userAgent: CHECKED_BY_THE_CONSTRUCT,
    logRetention: CHECKED_BY_THE_CONSTRUCT,
    removalPolicy: CHECKED_BY_THE_CONSTRUCT,
    dashboard: CHECKED_BY_THE_CONSTRUCT,
  }),
);

/** Adds a stack for each entry of `context.environments` in cdk.json. */
export function addEnvironments(app: App): DoorDashTokenStack[] {
  const environments: unknown = app.node.tryGetContext("environments");
  if (!isObject(environments) || Object.keys(environments).length === 0) {
    throw new Error('context.environments must name an environment, as in { "sandbox": {} }.');
  }
  pinFeatureFlags(app);
  return Object.entries(environments).map(([name, entry]) => {
    const stack = addStack(app, name, readEnvironment(name, entry));
    Validations.of(stack.service.secret).acknowledge({
      id: "AwsSolutions-SMG4",
      reason: "DoorDash makes keys only in its portal, so a person rotates: doordash-jwt rotate.",
    });
    Validations.of(stack.service).acknowledge({
      id: "AwsSolutions-L1",
      reason: "The runtime is pinned to nodejs24.x, which the bundles are built for and tested on.",
    });
    return stack;
  });
}

/** The construct's errors name its props. This rewords them to name the settings in cdk.json. */
function addStack(app: App, name: string, props: DoorDashTokenStackProps): DoorDashTokenStack {
  try {
    return new DoorDashTokenStack(app, deploymentName(name), props);
  } catch (error) {
    const message = (error as Error).message
      .replace(`${deploymentName(name)}/DoorDash: `, `context.environments.${name}.`)
      .replace(/\w+/g, (prop) => (SETTINGS.has(`${prop}Seconds`) ? `${prop}Seconds` : prop));
    throw new Error(message);
  }
}

/**
 * cdk.json sets only one of the CDK's feature flags, and turning another on could change stacks that
 * are deployed. Setting each flag to the value that it has anyway keeps the CDK from warning at every
 * synth.
 */
function pinFeatureFlags(app: App): void {
  for (const [flag, recommended] of Object.entries(recommendedFlags)) {
    // The flags that are not booleans affect nothing in these stacks, so they take the recommended
    // value.
    const value =
      typeof recommended === "boolean"
        ? (FeatureFlags.of(app).isEnabled(flag) ?? false)
        : recommended;
    app.node.setContext(flag, app.node.tryGetContext(flag) ?? value);
  }
}

function readEnvironment(name: string, entry: unknown): DoorDashTokenStackProps {
  const path = `context.environments.${name}`;
  if (!/^[A-Za-z\d-]{1,50}$/.test(name)) {
    throw new Error(`${path} must be named with 1 to 50 letters, digits and hyphens.`);
  }
  if (!isObject(entry)) throw new Error(`${path} must be an object of settings. {} will do.`);

  const props: Record<string, unknown> = {};
  for (const [setting, value] of Object.entries(entry)) {
    const rule = SETTINGS.get(setting);
    if (!rule) {
      throw new Error(
        `${path}.${setting} is no setting. These are: ${[...SETTINGS.keys()].join(", ")}.`,
      );
    }
    const [expected, accepts] = rule;
    if (!accepts(value)) throw new Error(`${path}.${setting} must be ${expected}.`);
    props[setting.replace(/Seconds$/, "")] =
      rule === SECONDS ? Duration.seconds(Number(value)) : value;
  }
  const { account, region, ...others } = props;
  return { ...others, env: { account, region } } as DoorDashTokenStackProps;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
