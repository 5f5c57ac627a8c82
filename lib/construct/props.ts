import { Duration, RemovalPolicy, Token } from "aws-cdk-lib";
import type { ISecurityGroup, IVpc, SubnetSelection } from "aws-cdk-lib/aws-ec2";
import type { IAlias, IKey } from "aws-cdk-lib/aws-kms";
import { RetentionDays } from "aws-cdk-lib/aws-logs";
import type { ISecret } from "aws-cdk-lib/aws-secretsmanager";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import {
  DEFAULT_SETTINGS,
  MAX_LIFETIME_SECONDS,
  type Settings,
} from "../../lambda/contract/settings";
import { parseTokenSafeUrl, TOKEN_SAFE_URL } from "../http/token-safe-url";

export interface DoorDashTokenServiceProps {
  /**
   * An existing secret that holds, or will hold, the access key and nothing else. The function can
   * read all of it.
   * @default - a new, empty secret
   */
  readonly secret?: ISecret;
  /**
   * The KMS key for a new secret, or the one that `secret` is encrypted with.
   * @default - the key that `secret` names, else Secrets Manager's own
   */
  readonly encryptionKey?: IKey;
  /** @default - a name that CloudFormation makes up */
  readonly functionName?: string;
  /**
   * How long a token lasts when the caller does not say.
   * @default - 5 minutes, or `maxTtl` if that is less
   */
  readonly defaultTtl?: Duration;
  /**
   * The longest life that a caller may ask for.
   * @default - 30 minutes, DoorDash's limit
   */
  readonly maxTtl?: Duration;
  /**
   * How long a container signs with a key before it reads the secret again.
   * @default - 1 minute
   */
  readonly keyCacheTtl?: Duration;
  /**
   * How long after its last good read a key may stand in during an outage.
   * @default - 1 hour
   */
  readonly maxKeyStaleness?: Duration;
  /**
   * The User-Agent among the headers that callers get. DoorDash's Marketplace API wants one.
   * @default - none
   */
  readonly userAgent?: string;
  /**
   * A harmless GET of this deployment's DoorDash API, with which keys and tokens are tried.
   * @default - that of the Drive API
   */
  readonly checkUrl?: string;
  /**
   * How often a second function checks that DoorDash takes a token. Whole minutes, up to a day.
   * @default - no scheduled check
   */
  readonly checkInterval?: Duration;
  /**
   * Whether to create the function URL. Some regions have none.
   * @default true
   */
  readonly functionUrl?: boolean;
  /** @default RetentionDays.THREE_MONTHS */
  readonly logRetention?: RetentionDays;
  /**
   * What becomes of a new secret and of the log when they leave the stack.
   * @default RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE
   */
  readonly removalPolicy?: RemovalPolicy;
  /**
   * Where alarms are sent.
   * @default - the alarms exist and notify no one
   */
  readonly alarmTopic?: ITopic;
  /**
   * The age at which an alarm says that the key is due for rotation.
   * @default - no such alarm
   */
  readonly maxKeyAge?: Duration;
  /**
   * Whether to create a CloudWatch dashboard.
   * @default false
   */
  readonly dashboard?: boolean;
  /**
   * The VPC for the function and the scheduled check. The function needs a route to Secrets
   * Manager, and the check needs one to Lambda and one to DoorDash.
   * @default - no VPC
   */
  readonly vpc?: IVpc;
  /**
   * Which of the VPC's subnets they run in.
   * @default - as for a `lambda.Function`: the private subnets
   */
  readonly vpcSubnets?: SubnetSelection;
  /**
   * Their security groups in the VPC.
   * @default - a new group for each, which allows all outbound traffic
   */
  readonly securityGroups?: ISecurityGroup[];
}

/** Refuses a wrong prop by name, and gives the function's settings with their defaults filled in. */
export function checkProps(props: DoorDashTokenServiceProps, path: string): Settings {
  type Prop = keyof DoorDashTokenServiceProps;
  function check(prop: Prop, sound: boolean, rule: string): void {
    if (!sound && props[prop] !== undefined) throw new Error(`${path}: ${prop} must be ${rule}.`);
  }
  function seconds(prop: Prop, max = Number.POSITIVE_INFINITY): number | undefined {
    const duration = props[prop];
    if (duration === undefined) return undefined;
    const known = duration instanceof Duration && !duration.isUnresolved();
    const value = known ? duration.toMilliseconds() / 1000 : Number.NaN;
    check(
      prop,
      Number.isInteger(value) && value >= 1,
      "a fixed Duration of 1 or more whole seconds",
    );
    check(prop, value <= max, `at most ${max} seconds`);
    return value;
  }

  const maxTtlSeconds = seconds("maxTtl", MAX_LIFETIME_SECONDS) ?? DEFAULT_SETTINGS.maxTtlSeconds;
  const defaultTtlSeconds =
    seconds("defaultTtl", maxTtlSeconds) ??
    Math.min(DEFAULT_SETTINGS.defaultTtlSeconds, maxTtlSeconds);
  const keyCacheTtlSeconds = seconds("keyCacheTtl") ?? DEFAULT_SETTINGS.keyCacheTtlSeconds;
  const maxKeyStalenessSeconds =
    seconds("maxKeyStaleness") ?? DEFAULT_SETTINGS.maxKeyStalenessSeconds;
  const ordered = keyCacheTtlSeconds <= maxKeyStalenessSeconds;
  check("maxKeyStaleness", ordered, `at least keyCacheTtl, ${keyCacheTtlSeconds} seconds`);
  check("keyCacheTtl", ordered, `at most maxKeyStaleness, ${maxKeyStalenessSeconds} seconds`);
  seconds("maxKeyAge");
  check(
    "checkInterval",
    (seconds("checkInterval", 86_400) ?? 0) % 60 === 0,
    "whole minutes, a multiple of 60 seconds",
  );

  const { functionName, userAgent, logRetention, removalPolicy, dashboard, secret } = props;
  const matches = (text: unknown, pattern: RegExp): boolean =>
    typeof text === "string" && (Token.isUnresolved(text) || pattern.test(text));
  const days: unknown[] = Object.values(RetentionDays).filter(Number.isInteger);
  const policies: unknown[] = [
    RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
    RemovalPolicy.RETAIN,
    RemovalPolicy.DESTROY,
  ];
  check("functionName", matches(functionName, /^[\w-]{1,64}$/), "1 to 64 letters, digits, - or _");
  check(
    "userAgent",
    matches(userAgent, /^[!-~][ -~]{0,255}$/),
    "1 to 256 printable ASCII characters",
  );
  check("logRetention", days.includes(logRetention), `one of these days: ${days.join(", ")}`);
  check("removalPolicy", policies.includes(removalPolicy), `one of ${policies.join(", ")}`);
  const { checkUrl, functionUrl } = props;
  const isAddress =
    typeof checkUrl === "string" && (Token.isUnresolved(checkUrl) || !!parseTokenSafeUrl(checkUrl));
  check("checkUrl", isAddress, TOKEN_SAFE_URL);
  check("functionUrl", typeof functionUrl === "boolean", "true or false");
  check("dashboard", typeof dashboard === "boolean", "true or false");
  check(
    "secret",
    secret?.secretFullArn !== undefined || !/-\w{6}$/.test(secret?.secretArn ?? ""),
    "imported by its complete ARN: Secrets Manager takes the end of this name for an ARN's suffix",
  );

  return {
    defaultTtlSeconds,
    maxTtlSeconds,
    keyCacheTtlSeconds,
    maxKeyStalenessSeconds,
    userAgent,
  };
}

/** The ARN of the secret's KMS key. IAM does not match an alias, so it is followed to its key. */
export function kmsKeyArnOf(props: DoorDashTokenServiceProps, path: string): string | undefined {
  const key = props.encryptionKey ?? props.secret?.encryptionKey;
  try {
    const arn = key && "aliasName" in key ? (key as IAlias).aliasTargetKey.keyArn : key?.keyArn;
    if (!arn?.includes(":alias/")) return arn;
  } catch {
    // An alias that was imported by its name does not know its key.
  }
  throw new Error(
    `${path}: encryptionKey must be a key and not an imported alias, which IAM does not match.`,
  );
}
