import { readConfigFiles } from "../aws/config-files";
import type { AwsCredentials, DoorDashAuthOptions } from "../client/options";
import { loadSdk } from "./sdk";

/** What it takes to sign a call to Lambda, and to address an invoke. */
export interface AwsAccess {
  region(): Promise<string>;
  credentials(): Promise<AwsCredentials>;
  endpoint(): Promise<string>;
}

/** As in the SDK. */
const REFRESH_BEFORE_MS = 5 * 60_000;
const PLAIN_REGION = /^(?:us|us-gov|eu|ap|sa|ca|me|af|il|mx)-[a-z]+-\d+$/;
const ENDPOINT_SWITCHES = [
  "AWS_USE_FIPS_ENDPOINT",
  "AWS_USE_DUALSTACK_ENDPOINT",
  "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS",
];

/** Takes what is at hand, as it all is in a Lambda, and asks the AWS SDK only for the rest. */
export function awsAccess(
  ownRegion: string | undefined,
  ownCredentials: DoorDashAuthOptions["credentials"],
): AwsAccess {
  const region = (): string | undefined => {
    const name = ownRegion ?? process.env.AWS_REGION;
    return name && PLAIN_REGION.test(name) ? name : undefined;
  };
  const given =
    typeof ownCredentials === "function" ? untilExpiry(ownCredentials) : () => ownCredentials;
  const sdk = (): Promise<AwsAccess> => loadSdk(ownRegion);
  // Better now, during a Lambda's init, than within the first request's deadline.
  if (!region() || !(ownCredentials ?? credentialsAtHand())) sdk().catch(() => {});

  return {
    region: async () => region() ?? (await sdk()).region(),
    credentials: async () => given() ?? credentialsAtHand() ?? (await sdk()).credentials(),
    endpoint: async () => endpointAtHand(region()) ?? (await sdk()).endpoint(),
  };
}

/** Read for each request, as they may be replaced while the process runs. */
function credentialsAtHand(): AwsCredentials | undefined {
  const { AWS_PROFILE, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN } = process.env;
  // The SDK prefers a named profile to the variables.
  if (AWS_PROFILE || !AWS_ACCESS_KEY_ID || !AWS_SECRET_ACCESS_KEY) return undefined;
  return {
    accessKeyId: AWS_ACCESS_KEY_ID,
    secretAccessKey: AWS_SECRET_ACCESS_KEY,
    sessionToken: AWS_SESSION_TOKEN,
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

function untilExpiry(provide: () => Promise<AwsCredentials>): () => Promise<AwsCredentials> {
  let held: AwsCredentials | undefined;
  return async () => {
    if (!held || Number(held.expiration) - Date.now() < REFRESH_BEFORE_MS) held = await provide();
    return held;
  };
}
