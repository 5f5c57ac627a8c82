import { Annotations, Stack, Token } from "aws-cdk-lib";
import { FunctionUrlAuthType, type IFunction } from "aws-cdk-lib/aws-lambda";

/**
 * AWS or the CDK lists no function URLs in these regions. Their own errors do not mention
 * `functionUrl: false`, so the construct warns of it.
 */
const REGIONS_WITHOUT_URLS =
  /^(?:ap-east-2|ap-south-2|ap-southeast-[4-7]|ca-west-1|cn-northwest-1|eu-(?:central|south)-2|(?:il|me|mx)-central-1|us-gov-.*)$/;

export function addUrl(handler: IFunction): string {
  const region = regionOf(Stack.of(handler));
  if (REGIONS_WITHOUT_URLS.test(region)) {
    Annotations.of(handler).addWarningV2(
      "doordash-jwt:regionWithoutUrls",
      `AWS or the CDK lists no function URLs in ${region}, so the synth (F3006) or the deploy may fail. Set functionUrl: false, and call by invoke.`,
    );
  }
  return handler.addFunctionUrl({ authType: FunctionUrlAuthType.AWS_IAM }).url;
}

/** A stack that pins no region goes to the shell's, which the CDK's CLI passes to the app. */
function regionOf({ region }: Stack): string {
  return Token.isUnresolved(region) ? (process.env.CDK_DEFAULT_REGION ?? "") : region;
}
