import { printable } from "../../lambda/contract/errors";
import { configMentions } from "./config-files";
import { type AwsCredentials, credentialsAtHand, holding, type Provider } from "./credentials";
import { OWN_PROVIDER } from "./credentials-failure";
import { loadSdk } from "./sdk";

/** What it takes to sign a call to Lambda, and to address an invoke. */
export interface AwsAccess {
  region(): Promise<string>;
  readonly credentials: Provider;
  /** Makes the next call start a new request for credentials, if one is still unanswered. */
  abandonCredentials(): void;
  endpoint(): Promise<string>;
}

const PLAIN_REGION = /^(?:us|us-gov|eu|ap|sa|ca|me|af|il|mx)-[a-z]+-\d+$/;
const ENDPOINT_SWITCHES = [
  "AWS_USE_FIPS_ENDPOINT",
  "AWS_USE_DUALSTACK_ENDPOINT",
  "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS",
];

/**
 * Takes the region, credentials and endpoint from the options and the environment, where a Lambda
 * has them all. The AWS SDK is slow to load, so it is asked only for what is missing.
 */
export function awsAccess(
  ownRegion: string | undefined,
  ownCredentials: AwsCredentials | Provider | undefined,
): AwsAccess {
  const region = (): string | undefined => {
    const name = ownRegion ?? process.env.AWS_REGION;
    return name && PLAIN_REGION.test(name) ? name : undefined;
  };
  const given =
    typeof ownCredentials === "function"
      ? holding(ownCredentials, () => OWN_PROVIDER)
      : () => ownCredentials;
  const sdk = (): Promise<AwsAccess> => loadSdk(ownRegion);
  const fromSdk = holding(async (options) => (await sdk()).credentials(options), sourceOfTheSdk);
  // If the SDK will be needed, load it now, during a Lambda's init, and not within a call's
  // deadline.
  if (!region() || needsSdkForCredentials(ownCredentials)) sdk().catch(() => {});

  return {
    region: async () => region() ?? (await sdk()).region(),
    credentials: async (options) => given(options) ?? credentialsAtHand() ?? fromSdk(options),
    abandonCredentials() {
      if (!needsSdkForCredentials(ownCredentials)) return;
      sdk().then(
        (access) => access.abandonCredentials(),
        () => {},
      );
    },
    endpoint: async () => endpointAtHand(region()) ?? (await sdk()).endpoint(),
  };
}

export function needsSdkForCredentials(own: AwsCredentials | Provider | undefined): boolean {
  return !(own ?? credentialsAtHand());
}

function sourceOfTheSdk(): string {
  const { AWS_PROFILE } = process.env;
  return AWS_PROFILE
    ? `the profile ${printable(AWS_PROFILE)} from AWS_PROFILE`
    : "the AWS SDK's default chain";
}

function endpointAtHand(region: string | undefined): string | undefined {
  const { env } = process;
  if (!region || ENDPOINT_SWITCHES.some((name) => env[name])) return undefined;
  // Every setting in these files that changes the endpoint has "endpoint" in its name. Leave those
  // to the SDK.
  if (configMentions("endpoint")) return undefined;
  return (
    env.AWS_ENDPOINT_URL_LAMBDA || env.AWS_ENDPOINT_URL || `https://lambda.${region}.amazonaws.com`
  );
}
