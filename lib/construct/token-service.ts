import { Duration, RemovalPolicy } from "aws-cdk-lib";
import { Metric, type MetricOptions } from "aws-cdk-lib/aws-cloudwatch";
import { Grant, type IGrantable } from "aws-cdk-lib/aws-iam";
import type { IKey } from "aws-cdk-lib/aws-kms";
import type * as lambda from "aws-cdk-lib/aws-lambda";
import { FilterPattern, type MetricFilter } from "aws-cdk-lib/aws-logs";
import { type CfnSecret, type ISecret, Secret } from "aws-cdk-lib/aws-secretsmanager";
import { Construct } from "constructs";
import { DIMENSION, type MetricName, NAMESPACE } from "../../lambda/contract/metrics";
import { toEnvironment } from "../../lambda/contract/settings";
import { addAlarms } from "./alarms";
import { checkCdkVersion } from "./cdk-version";
import { addDashboard } from "./dashboard";
import { addUrl } from "./function-url";
import { Grants } from "./grants";
import { networkOf } from "./network";
import { loggingRole, prebuilt } from "./prebuilt";
import { checkProps, type DoorDashTokenServiceProps, kmsKeyArnOf } from "./props";
import { ScheduledCheck } from "./scheduled-check";

// Matches Lambda's REPORT line, which has a status only after a crash or a timeout. A caller cannot
// forge a match: `-outcome` excludes the function's own lines, and a thrown error quotes too little
// of a request to hold all these terms. The pattern uses plain terms, because a regular expression
// can fail a deploy at random.
const CRASH_REPORT =
  '"REPORT RequestId:" "Billed Duration:" "Max Memory Used:" "Status:" -"Status: success" -outcome';

/**
 * A function that issues DoorDash tokens, and the secret that it signs them with. No one may call
 * it until they are granted to.
 *
 * The ids of its children are API: changing one replaces the secret or the URL of every deployment.
 */
export class DoorDashTokenService extends Construct {
  readonly handler: lambda.Function;
  readonly secret: ISecret;
  readonly #url: string | undefined;
  readonly #kmsKeyArn: string | undefined;
  readonly #crashes: MetricFilter;
  readonly #grants = new Grants(this);

  constructor(scope: Construct, id: string, props: DoorDashTokenServiceProps = {}) {
    super(scope, id);
    checkCdkVersion(this.node.path);
    const settings = checkProps(props, this.node.path);
    const { checkUrl, checkInterval, logRetention } = props;
    const removalPolicy = props.removalPolicy ?? RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE;
    const network = networkOf(props);

    this.#kmsKeyArn = kmsKeyArnOf(props, this.node.path);
    this.secret = props.secret ?? this.#emptySecret(props.encryptionKey, removalPolicy);

    const { role, logGroup } = loggingRole(this, { logRetention, removalPolicy });
    this.#grantOnSecret(role, ["GetSecretValue"], ["Decrypt"]);
    this.handler = prebuilt(this, "lambda", {
      functionName: props.functionName,
      description: "Issues DoorDash API tokens",
      // CPU comes with memory, and each read of the secret has a TLS handshake to do.
      memorySize: 512,
      timeout: Duration.seconds(10),
      role,
      logGroup,
      ...network,
      environment: toEnvironment({
        ...settings,
        secretArn: this.secret.secretFullArn ?? this.secret.secretArn,
        checkUrl,
      }),
    });
    if (props.functionUrl !== false) {
      this.#url = addUrl(this.handler);
    }
    const check =
      checkInterval &&
      new ScheduledCheck(this, "Check", {
        tokenFunction: this.handler,
        interval: checkInterval,
        checkUrl,
        network,
        logRetention,
        removalPolicy,
      });

    this.#crashes = logGroup.addMetricFilter("Crashes", {
      filterPattern: FilterPattern.literal(CRASH_REPORT),
      // A filter cannot add a fixed dimension, so the function's name goes into the namespace.
      metricNamespace: `${NAMESPACE}/${this.handler.functionName}`,
      metricName: "Crashes",
    });
    const alarms = addAlarms(this, props, settings, check?.handler.logGroup);
    if (props.dashboard) addDashboard(this, alarms);
  }

  /** The function URL. It takes only requests that are signed with SigV4. */
  get url(): string {
    return this.#urlFor("url");
  }

  /** Lets the grantee get tokens by invoking the function. */
  grantInvoke(grantee: IGrantable): Grant {
    // The plain grantInvoke adds a wildcard, for versions that this function does not have.
    return this.#grants.make(grantee, (principal) =>
      this.handler.grantInvokeLatestVersion(principal),
    );
  }

  /** Lets the grantee get tokens from the function URL. */
  grantInvokeUrl(grantee: IGrantable): Grant {
    this.#urlFor("grantInvokeUrl");
    return this.#grants.make(grantee, (principal) =>
      this.handler.grantInvokeUrl(this.#grants.namedForUrl(principal)),
    );
  }

  /** Lets the grantee run `set-key`, `rotate`, `rollback`, `status` and `check`, and so read the key. */
  grantManageKey(grantee: IGrantable): Grant {
    const onFunction = this.#grants.make(grantee, (principal) =>
      Grant.addToPrincipal({
        grantee: principal,
        actions: [
          "lambda:GetFunctionConfiguration",
          "lambda:GetFunctionUrlConfig",
          "lambda:InvokeFunction",
          ...(this.#url ? ["lambda:InvokeFunctionUrl"] : []),
        ],
        resourceArns: [this.handler.functionArn],
      }),
    );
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

  /** Valid requests that got no token. */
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

  /** Callers' reports that DoorDash rejected a key that is still the current one. */
  metricKeyRejections(options?: MetricOptions): Metric {
    return this.#metric("KeyRejections", options);
  }

  /** Scheduled checks in which DoorDash took a token. There are none without `checkInterval`. */
  metricChecksPassed(options?: MetricOptions): Metric {
    return this.#metric("ChecksPassed", options);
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

  #urlFor(member: string): string {
    if (this.#url !== undefined) return this.#url;
    throw new Error(
      `${this.node.path}: ${member} cannot be used, as functionUrl is false. Call by invoke.`,
    );
  }

  #emptySecret(encryptionKey: IKey | undefined, removalPolicy: RemovalPolicy): Secret {
    const secret = new Secret(this, "Secret", {
      description: "DoorDash access key. Set it with: doordash-jwt set-key",
      encryptionKey,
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
    if (!this.#kmsKeyArn) return grant;
    const viaService = `secretsmanager.${this.secret.env.region}.amazonaws.com`;
    return grant.combine(
      Grant.addToPrincipal({
        grantee,
        actions: kmsActions.map((action) => `kms:${action}`),
        resourceArns: [this.#kmsKeyArn],
        conditions: { StringEquals: { "kms:ViaService": viaService } },
      }),
    );
  }
}
