import { CfnOutput, Stack, type StackProps, Token } from "aws-cdk-lib";
import {
  AccountPrincipal,
  ArnPrincipal,
  PolicyStatement,
  ServicePrincipal,
} from "aws-cdk-lib/aws-iam";
import { Key } from "aws-cdk-lib/aws-kms";
import { Secret } from "aws-cdk-lib/aws-secretsmanager";
import { Subscription, SubscriptionProtocol, Topic } from "aws-cdk-lib/aws-sns";
import type { Construct } from "constructs";
import { setKeyCommand } from "../../lambda/contract/names";
import type { DoorDashTokenServiceProps } from "./props";
import { DoorDashTokenService } from "./token-service";

export interface DoorDashTokenStackProps
  extends StackProps,
    Omit<DoorDashTokenServiceProps, "secret" | "encryptionKey" | "functionName" | "alarmTopic"> {
  /**
   * IAM role ARNs and account ids that may get tokens, by invoke and by any URL.
   * @default - no one
   */
  readonly callers?: readonly string[];
  /**
   * The complete ARN of an existing secret.
   * @default - a new, empty secret
   */
  readonly secretArn?: string;
  /**
   * The KMS key for a new secret, or the one that `secretArn` is encrypted with.
   * @default - Secrets Manager's own
   */
  readonly encryptionKeyArn?: string;
  /**
   * Where alarms are mailed.
   * @default - the alarms exist and notify no one
   */
  readonly alarmEmail?: string;
}

const MAX_FUNCTION_NAME = 64;

/** One environment: a token service whose function has the stack's name. */
export class DoorDashTokenStack extends Stack {
  readonly service: DoorDashTokenService;

  constructor(scope: Construct, id: string, props: DoorDashTokenStackProps = {}) {
    super(scope, id, { description: "Issues DoorDash API tokens", ...props });
    const { callers, secretArn, encryptionKeyArn, alarmEmail } = props;
    const hasUrl = props.functionUrl !== false;
    if (!Token.isUnresolved(this.stackName) && this.stackName.length > MAX_FUNCTION_NAME) {
      throw new Error(
        `${this.node.path}: the stack's name has ${this.stackName.length} characters, and its function, ` +
          `which is named after it, allows ${MAX_FUNCTION_NAME}. Give a shorter id or stackName.`,
      );
    }

    this.service = new DoorDashTokenService(this, "DoorDash", {
      ...props,
      functionName: this.stackName,
      secret: secretArn ? Secret.fromSecretCompleteArn(this, "Secret", secretArn) : undefined,
      encryptionKey: encryptionKeyArn ? Key.fromKeyArn(this, "Key", encryptionKeyArn) : undefined,
      alarmTopic: alarmEmail ? this.#emailTopic(alarmEmail) : undefined,
    });

    for (const caller of new Set(callers)) {
      const principal = /^\d+$/.test(caller)
        ? new AccountPrincipal(caller)
        : new ArnPrincipal(caller);
      this.service.grantInvoke(principal);
      if (hasUrl) this.service.grantInvokeUrl(principal);
    }

    new CfnOutput(this, "FunctionName", { value: this.service.handler.functionName });
    if (hasUrl) new CfnOutput(this, "FunctionUrl", { value: this.service.url });
    new CfnOutput(this, "SecretArn", { value: this.service.secret.secretArn });
    new CfnOutput(this, "NextCommand", { value: setKeyCommand(this.stackName, this.region) });
  }

  #emailTopic(endpoint: string): Topic {
    const topic = new Topic(this, "Alarms", { enforceSSL: true });
    // enforceSSL replaces the topic's default policy, so CloudWatch must be allowed to publish
    // again.
    topic.addToResourcePolicy(
      new PolicyStatement({
        principals: [new ServicePrincipal("cloudwatch.amazonaws.com")],
        actions: ["sns:Publish"],
        resources: [topic.topicArn],
        conditions: { StringEquals: { "aws:SourceAccount": this.account } },
      }),
    );
    new Subscription(this, "AlarmEmail", { topic, protocol: SubscriptionProtocol.EMAIL, endpoint });
    return topic;
  }
}
