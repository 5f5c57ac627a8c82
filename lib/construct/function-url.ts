import { Annotations, Stack } from "aws-cdk-lib";
import { FunctionUrlAuthType, type IFunction } from "aws-cdk-lib/aws-lambda";

/**
 * In these regions, the CDK's validator fails the synth without saying that `functionUrl: false`
 * would help.
 */
const REGIONS_WITHOUT_URLS =
  /^(?:ap-east-2|ap-south-2|ap-southeast-[4-7]|ca-west-1|cn-northwest-1|eu-central-2|(?:il|me|mx)-central-1|us-gov-.*)$/;

export function addUrl(handler: IFunction): string {
  const { region } = Stack.of(handler);
  if (REGIONS_WITHOUT_URLS.test(region)) {
    Annotations.of(handler).addWarningV2(
      "doordash-jwt:regionWithoutUrls",
      `The CDK knows no function URLs in ${region} (F3006). Set functionUrl: false, and call by invoke.`,
    );
  }
  return handler.addFunctionUrl({ authType: FunctionUrlAuthType.AWS_IAM }).url;
}
