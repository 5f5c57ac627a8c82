import type { TokenRequest } from "../../lambda/contract/request";
import type { TokenResponse } from "../../lambda/contract/token";
import { clockIsOff, noSuchFunction } from "../aws/failures";
import { parseAnswer } from "../aws/http";
import { isDevServer } from "../aws/private-url";
import type { CheckedOptions, Deployment } from "../client/options";
import { readAnswer } from "./answer";
import { awsAccess } from "./aws-access";
import { Signer } from "./signer";

/** The way to one deployment. */
interface Transport {
  /** What it does, for error messages. */
  readonly action: string;
  /** One attempt, without retries. */
  send(request: TokenRequest, signal: AbortSignal): Promise<TokenResponse>;
}

/** Both ways in are one signed POST. They differ in its address, and in what carries it. */
export function transportTo({ target, region }: Deployment, options: CheckedOptions): Transport {
  const byUrl = target instanceof URL;
  const isDev = byUrl && isDevServer(target, options.credentials);
  const aws = isDev ? undefined : awsAccess(region, options.credentials);
  const signer = aws && new Signer(aws);
  const action = !byUrl
    ? `lambda:InvokeFunction on ${target}`
    : isDev
      ? `the call to doordash-jwt dev at ${target.origin}`
      : `lambda:InvokeFunctionUrl and lambda:InvokeFunction on ${target.origin}`;

  return {
    action,
    async send(request, signal) {
      const url = byUrl ? target : invokeUrl(`${await aws?.endpoint()}`, target);
      const body = JSON.stringify(request);
      const plain = { "content-type": "application/json" };
      const headers = (await signer?.sign(url, plain, body)) ?? plain;
      const carry = byUrl ? options.sendToUrl : options.sendToLambda;
      const response = await carry(url.href, {
        method: "POST",
        headers,
        body,
        signal,
        redirect: "manual",
      });
      const answer = parseAnswer(await response.text());

      if (response.status === 403 && signer?.correctClock(response)) throw clockIsOff();
      if (response.status === 404 && !byUrl) throw noSuchFunction(target, `${await aws?.region()}`);
      return readAnswer(response, answer, action);
    },
  };
}

function invokeUrl(endpoint: string, functionName: string): URL {
  const path = `2015-03-31/functions/${encodeURIComponent(functionName)}/invocations`;
  return new URL(`${endpoint.replace(/\/$/, "")}/${path}`);
}
