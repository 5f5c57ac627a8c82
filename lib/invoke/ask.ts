import { regionOf } from "../../lambda/contract/names";
import type { TokenRequest } from "../../lambda/contract/request";
import type { TokenResponse } from "../../lambda/contract/token";
import { awsAccess, needsSdkForCredentials } from "../aws/aws-access";
import { configMentions } from "../aws/config-files";
import type { AwsCredentials, Provider } from "../aws/credentials";
import { FINDING_CREDENTIALS } from "../aws/credentials-failure";
import { awsFailure, noSuchFunction } from "../errors/aws-failures";
import { DoorDashTokenError, NoAnswer } from "../errors/token-error";
import { type Send, send as sendWithNode } from "../http/send";
import { isLocal } from "../http/token-safe-url";
import { withDeadline } from "../time/deadline";
import { type Answer, receive, tokenIn } from "./answer";
import { Signer } from "./signer";

/** The way to one deployment. */
export interface Route {
  /** A function's name or ARN to invoke, or a URL. */
  readonly target: string | URL;
  /** For a target that names no region of its own. */
  readonly region?: string;
  readonly credentials?: AwsCredentials | Provider;
  readonly send?: Send;
}

/** One attempt at a token. It fails only with a `DoorDashTokenError`. */
export type Ask = (
  request: TokenRequest,
  limitMs: number,
  signal: AbortSignal,
) => Promise<TokenResponse>;

/**
 * An invoke and a call to the function URL are both one signed POST, and differ only in the
 * address.
 */
export function askerOf(route: Route): Ask {
  const { target, credentials, send = sendWithNode } = route;
  const byUrl = target instanceof URL;
  // `doordash-jwt dev` needs no signature. A caller who gives credentials wants one all the same.
  const isDev = byUrl && isLocal(target) && !credentials;
  const aws = isDev ? undefined : awsAccess(regionIn(target) ?? route.region, credentials);
  const signer = aws && new Signer(aws, send !== sendWithNode);
  const action = !byUrl
    ? `lambda:InvokeFunction on ${target}`
    : isDev
      ? `the call to doordash-jwt dev at ${target.origin}`
      : `lambda:InvokeFunctionUrl and lambda:InvokeFunction on ${target.origin}`;

  return (request, limitMs, outer) => {
    const body = JSON.stringify(request);
    let doing = FINDING_CREDENTIALS;

    async function post(signal: AbortSignal): Promise<Answer> {
      const url = byUrl ? target : invokeUrl(`${await aws?.endpoint()}`, target);
      const plain = { "content-type": "application/json" };
      const headers = (await signer?.sign(url, plain, body)) ?? plain;
      signal.throwIfAborted();
      doing = action;
      const settings = { redirect: "manual", cache: "no-store" } as const;
      return receive(await send(url.href, { method: "POST", headers, body, signal, ...settings }));
    }

    async function attempt(signal: AbortSignal): Promise<TokenResponse> {
      if (aws) requireARecentNode();
      let answer = await post(signal);
      // Dropping stale credentials waits for new ones.
      doing = FINDING_CREDENTIALS;
      if (await signer?.dropStale(answer)) answer = await post(signal);
      if (answer.status === 404 && !byUrl) throw noSuchFunction(target, `${await aws?.region()}`);
      return tokenIn(answer, action);
    }

    return withDeadline(limitMs, attempt, outer).catch((error: unknown) => {
      const failure = awsFailure(error, doing);
      if (!(failure instanceof NoAnswer)) throw failure;
      aws?.abandonCredentials();
      const waitedForTheSdk = doing === FINDING_CREDENTIALS && needsSdkForCredentials(credentials);
      if (!waitedForTheSdk || !configMentions("credential_process")) throw failure;
      throw new NoAnswer(
        "ServiceUnavailable",
        "No AWS credentials came in time. If the profile has a credential_process, it may want a touch or a password.",
      );
    });
  };
}

/** The signer loads its modules with a function that older releases lack. */
function requireARecentNode(): void {
  if (typeof process.getBuiltinModule === "function") return;
  throw new DoorDashTokenError(
    "InvalidRequest",
    `Node ${process.version} is too old for doordash-jwt. Use Node 22.12 or later, or 20.19.`,
  );
}

function regionIn(target: string | URL): string | undefined {
  return typeof target === "string"
    ? regionOf(target)
    : /\.lambda-url\.([a-z\d-]+)\./.exec(target.hostname)?.[1];
}

function invokeUrl(endpoint: string, functionName: string): URL {
  const path = `2015-03-31/functions/${encodeURIComponent(functionName)}/invocations`;
  return new URL(`${endpoint.replace(/\/$/, "")}/${path}`);
}
