import { join } from "node:path";
import { Duration, RemovalPolicy } from "aws-cdk-lib";
import { Metric, type MetricOptions } from "aws-cdk-lib/aws-cloudwatch";
import { Grant, type IGrantable, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import type { IKey } from "aws-cdk-lib/aws-kms";
import * as lambda from "aws-cdk-lib/aws-lambda";
import { FilterPattern, LogGroup, type MetricFilter, RetentionDays } from "aws-cdk-lib/aws-logs";
import { type CfnSecret, type ISecret, Secret } from "aws-cdk-lib/aws-secretsmanager";
import { Construct } from "constructs";
import { DIMENSION, type MetricName, NAMESPACE } from "../../lambda/contract/metrics";
import { toEnvironment } from "../../lambda/contract/settings";
import { addAlarms } from "./alarms";
import { addDashboard } from "./dashboard";
import { checkProps, type DoorDashTokenServiceProps } from "./props";

// The same path leads there from lib/construct and from dist/construct.
const BUNDLE = join(__dirname, "../../dist/lambda");

// Lambda's last line for an invoke has a status only after a crash or a timeout. No caller's text
// can begin a line, so none can pose as one.
const CRASH_REPORT = String.raw`%^REPORT.*Status:\serror|^REPORT.*Status:\stimeout%`;

/**
 * A function that issues DoorDash tokens, and the secret that it signs them with. No one may call
 * it until they are granted to.
 *
 * The ids of its children are API: changing one replaces the secret or the URL of every deployment.
 */
export class DoorDashTokenService extends Construct {
  readonly handler: lambda.Function;
  readonly secret: ISecret;
  /** The function URL. It takes only requests that are signed with SigV4. */
  readonly url: string;
  readonly #encryptionKey: IKey | undefined;
  readonly #crashes: MetricFilter;

  constructor(scope: Construct, id: string, props: DoorDashTokenServiceProps = {}) {
    super(scope, id);
    const settings = checkProps(props, this.node.path);
    const removalPolicy = props.removalPolicy ?? RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE;

    this.#encryptionKey = props.encryptionKey ?? props.secret?.encryptionKey;
    this.secret = props.secret ?? this.#emptySecret(removalPolicy);

    const logGroup = new LogGroup(this, "Logs", {
      retention: props.logRetention ?? RetentionDays.THREE_MONTHS,
      removalPolicy,
    });
    // Lambda's default role may write to every log group in the account.
    const role = new Role(this, "Role", {
      assumedBy: new ServicePrincipal("lambda.amazonaws.com"),
    });
    logGroup.grantWrite(role);
    this.#grantOnSecret(role, ["GetSecretValue"], ["Decrypt"]);

    this.handler = new lambda.Function(this, "Handler", {
      functionName: props.functionName,
      description: "Issues DoorDash API tokens",
      runtime: lambda.Runtime.NODEJS_24_X,
      architecture: lambda.Architecture.ARM_64,
      code: lambda.Code.fromAsset(BUNDLE),
      handler: "index.handler",
      // CPU comes with memory, and the first request has a TLS handshake to do.
      memorySize: 512,
      timeout: Duration.seconds(10),
      role,
      logGroup,
      environment: toEnvironment({
        ...settings,
        secretArn: this.secret.secretFullArn ?? this.secret.secretArn,
      }),
    });
    this.url = this.handler.addFunctionUrl({ authType: lambda.FunctionUrlAuthType.AWS_IAM }).url;

    this.#crashes = logGroup.addMetricFilter("Crashes", {
      filterPattern: FilterPattern.literal(CRASH_REPORT),
      // A filter cannot add a fixed dimension, so the function's name goes into the namespace.
      metricNamespace: `${NAMESPACE}/${this.handler.functionName}`,
      metricName: "Crashes",
    });
    const alarms = addAlarms(this, props, settings);
    if (props.dashboard) addDashboard(this, alarms);
  }

  /** Lets the grantee get tokens by invoking the function. */
  grantInvoke(grantee: IGrantable): Grant {
    // The plain grantInvoke adds a wildcard, for versions that this function does not have.
    return this.handler.grantInvokeLatestVersion(grantee);
  }

  /** Lets the grantee get tokens from the function URL. */
  grantInvokeUrl(grantee: IGrantable): Grant {
    return this.handler.grantInvokeUrl(grantee);
  }

  /** Lets the grantee run `set-key`, `rotate`, `rollback` and `status`, and so read the key. */
  grantManageKey(grantee: IGrantable): Grant {
    const onFunction = Grant.addToPrincipal({
      grantee,
      actions: ["lambda:GetFunctionConfiguration", "lambda:InvokeFunction"],
      resourceArns: [this.handler.functionArn],
    });
    onFunction.assertSuccess();
    const actions = [
      "DescribeSecret",
      "GetSecretValue",
      "ListSecretVersionIds",
      "PutSecretValue",
      "UpdateSecretVersionStage",
    ];
    return this.#grantOnSecret(grantee, actions, ["Decrypt", "GenerateDataKey"]).combine(
      onFunction,
    );
  }

  /** Tokens handed out. */
  metricTokensIssued(options?: MetricOptions): Metric {
    return this.#metric("TokensIssued", options);
  }

  /** Sound requests that got no token. */
  metricTokenFailures(options?: MetricOptions): Metric {
    return this.#metric("TokenFailures", options);
  }

  /** Invokes that crashed or timed out. Unlike Lambda's `Errors`, it leaves out bad requests. */
  metricCrashes(options?: MetricOptions): Metric {
    return this.#crashes.metric({ statistic: "Sum", ...options });
  }

  /** Tokens signed with the last good key, because the secret gave no usable one. */
  metricStaleKeyUses(options?: MetricOptions): Metric {
    return this.#metric("StaleKeyUses", options);
  }

  /** Seconds since the key in use was stored. */
  metricKeyAge(options?: MetricOptions): Metric {
    return this.#metric("KeyAge", { statistic: "Minimum", ...options });
  }

  #metric(metricName: MetricName, options?: MetricOptions): Metric {
    const dimensionsMap = { [DIMENSION]: this.handler.functionName };
    return new Metric({
      namespace: NAMESPACE,
      metricName,
      dimensionsMap,
      statistic: "Sum",
      ...options,
    }).attachTo(this);
  }

  #emptySecret(removalPolicy: RemovalPolicy): Secret {
    const secret = new Secret(this, "Secret", {
      description: "DoorDash access key. Set it with: doordash-jwt set-key",
      encryptionKey: this.#encryptionKey,
      removalPolicy,
    });
    // The CDK would fill it with a random password.
    (secret.node.defaultChild as CfnSecret).generateSecretString = undefined;
    return secret;
  }

  // The CDK's grantRead and grantWrite allow more than is used here.
  #grantOnSecret(grantee: IGrantable, actions: string[], kmsActions: string[]): Grant {
    const grant = Grant.addToPrincipal({
      grantee,
      actions: actions.map((action) => `secretsmanager:${action}`),
      resourceArns: [this.secret.secretFullArn ?? `${this.secret.secretArn}-??????`],
    });
    if (!this.#encryptionKey) return grant;
    const viaService = `secretsmanager.${this.secret.env.region}.amazonaws.com`;
    return grant.combine(
      Grant.addToPrincipal({
        grantee,
        actions: kmsActions.map((action) => `kms:${action}`),
        resourceArns: [this.#encryptionKey.keyArn],
        conditions: { StringEquals: { "kms:ViaService": viaService } },
      }),
    );
  }
}
