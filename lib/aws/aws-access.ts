import { readConfigFiles } from "./config-files";
import { type AwsCredentials, credentialsAtHand, holding, type Provider } from "./credentials";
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

/** Takes what is at hand, as it all is in a Lambda, and asks the AWS SDK only for the rest. */
export function awsAccess(
  ownRegion: string | undefined,
  ownCredentials: AwsCredentials | Provider | undefined,
): AwsAccess {
  const region = (): string | undefined => {
    const name = ownRegion ?? process.env.AWS_REGION;
    return name && PLAIN_REGION.test(name) ? name : undefined;
  };
  const given =
    typeof ownCredentials === "function" ? holding(ownCredentials) : () => ownCredentials;
  const sdk = (): Promise<AwsAccess> => loadSdk(ownRegion);
  const fromSdk = holding(async (options) => (await sdk()).credentials(options));
  const needsSdkForCredentials = (): boolean => !(ownCredentials ?? credentialsAtHand());
  // Better now, during a Lambda's init, than within the first request's deadline.
  if (!region() || needsSdkForCredentials()) sdk().catch(() => {});

  return {
    region: async () => region() ?? (await sdk()).region(),
    credentials: async (options) => given(options) ?? credentialsAtHand() ?? fromSdk(options),
    abandonCredentials() {
      if (!needsSdkForCredentials()) return;
      sdk().then(
        (access) => access.abandonCredentials(),
        () => {},
      );
    },
    endpoint: async () => endpointAtHand(region()) ?? (await sdk()).endpoint(),
  };
}

function endpointAtHand(region: string | undefined): string | undefined {
  const { env } = process;
  if (!region || ENDPOINT_SWITCHES.some((name) => env[name])) return undefined;
  // Every setting that moves an endpoint has the word in its name.
  if (readConfigFiles(env).includes("endpoint")) return undefined;
  return (
    env.AWS_ENDPOINT_URL_LAMBDA || env.AWS_ENDPOINT_URL || `https://lambda.${region}.amazonaws.com`
  );
}
