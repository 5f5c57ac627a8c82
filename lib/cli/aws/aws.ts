import { deploymentName } from "../../../lambda/contract/names";
import type { TokenRequest } from "../../../lambda/contract/request";
import type { TokenResponse } from "../../../lambda/contract/token";
import { readProfile } from "../../aws/config-files";
import { DEFAULT_TIMEOUT_MS, sleep } from "../../aws/deadline";
import { type Send, send } from "../../aws/http";
import { callAws } from "../../failure/call-aws";
import { Failure } from "../../failure/failure";
import { askerOf, type Route } from "../../invoke/ask";
import {
  credentialsAtHand,
  FINDING_CREDENTIALS,
  holding,
  type Provider,
} from "../../invoke/credentials";
import { withRetries } from "../../invoke/retry";
import type { Terminal } from "../terminal/terminal";
import type { Lookups } from "./lookups";
import { pinOf } from "./pin";
import { proxyAgentOf } from "./proxy";

export interface AwsFlags {
  readonly env?: string;
  readonly function?: string;
  readonly secretId?: string;
  readonly profile?: string;
  readonly region?: string;
}

/** How one run reaches AWS and DoorDash. */
export interface Aws {
  readonly functionName: string | undefined;
  /** The account that cdk.json pins the function to. */
  readonly account: string | undefined;
  readonly credentials: Provider;
  /** Missing where no proxy is set. */
  readonly send: Send | undefined;
  /** Loads the AWS SDK, which only these need. */
  lookups(): Promise<Lookups>;
}

export function awsOf(flags: AwsFlags, terminal: Terminal): Aws {
  const { env } = terminal;
  const { account, region } = pinOf(flags.env);
  applyToSdk(flags.profile, flags.region ?? region, env);
  const agent = proxyAgentOf(env);
  const requestHandler = agent && { httpAgent: agent, httpsAgent: agent };

  const credentials = holding(async () => {
    const atHand = credentialsAtHand();
    if (atHand) return atHand;
    // Without our handler, the SDK's own calls, to SSO for one, would go past the proxy.
    const { defaultProvider } = await import("@aws-sdk/credential-provider-node");
    const parentClientConfig = { region: env.AWS_REGION };
    return defaultProvider({ clientConfig: { requestHandler }, parentClientConfig })();
  });

  const functionName = flags.env ? deploymentName(flags.env) : flags.function;
  return {
    functionName,
    account,
    credentials,
    send: agent && ((url, request) => send(url, request, agent)),
    async lookups() {
      // Ahead of any call, so that a failure to get them is not blamed on that call.
      await callAws(FINDING_CREDENTIALS, () => credentials());
      const { Lookups } = await import("./lookups");
      return new Lookups({ functionName, account }, { credentials, requestHandler }, terminal);
    },
  };
}

/** Makes the SDK's defaults follow the AWS CLI's rules. */
function applyToSdk(
  profile: string | undefined,
  region: string | undefined,
  env: Terminal["env"],
): void {
  if (profile) {
    if (profile !== "default" && readProfile(profile, env) === undefined) {
      throw new Failure(
        `There is no AWS profile ${profile}. See its name in: aws configure list-profiles`,
      );
    }
    env.AWS_PROFILE = profile;
    for (const name of ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"]) {
      delete env[name];
    }
  }
  const chosen = region || env.AWS_REGION || env.AWS_DEFAULT_REGION;
  if (chosen) env.AWS_REGION = chosen;
  // The SDK's notice about its own future releases is nothing that an operator can act on here.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
}

/** Gets a token as a caller would. Without `aws`, the call is neither signed nor sent to a proxy. */
export function getToken(
  target: Route["target"],
  request: TokenRequest,
  aws?: Aws,
): Promise<TokenResponse> {
  const ask = askerOf(
    { target, credentials: aws?.credentials, send: aws?.send },
    DEFAULT_TIMEOUT_MS / 2,
  );
  return withRetries(DEFAULT_TIMEOUT_MS, async (pauseMs, signal) => {
    if (pauseMs > 0) await sleep(pauseMs, signal);
    return ask(request, signal);
  });
}
