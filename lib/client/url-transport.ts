import { DoorDashTokenError } from "../aws/errors";
import { clockIsOff, crashed, denied, functionFailure, throttled } from "../aws/failures";
import { parseAnswer } from "../aws/http";
import { isLoopback } from "../aws/private-url";
import { loadLambda } from "./load-lambda";
import type { CheckedOptions } from "./options";
import { type Transport, toTokenResponse } from "./transport";

/** AWS refuses a signature that is five minutes off. */
const MAX_SKEW_MS = 4 * 60_000;

export function urlTransport(url: URL, options: CheckedOptions): Transport {
  const signer = isLoopback(url) && !options.credentials ? undefined : loadLambda(options);
  const action = signer
    ? `lambda:InvokeFunctionUrl and lambda:InvokeFunction on ${url.origin}`
    : `the call to doordash-jwt dev at ${url.origin}`;
  let clockOffsetMs = 0;

  return {
    action,
    async send(request, signal) {
      const body = JSON.stringify(request);
      const plain = { "content-type": "application/json" };
      const signedAt = Date.now() + clockOffsetMs;
      const headers = (await (await signer)?.sign(url, plain, body, new Date(signedAt))) ?? plain;
      // A redirect would carry the session token along.
      const response = await options.fetch(url.href, {
        method: "POST",
        headers,
        body,
        signal,
        redirect: "manual",
      });
      const answer = parseAnswer(await response.text());
      if (response.ok) return toTokenResponse(answer);

      const awsNow = Date.parse(response.headers.get("date") ?? "");
      if (response.status === 403 && Math.abs(awsNow - signedAt) > MAX_SKEW_MS) {
        clockOffsetMs = awsNow - Date.now();
        throw clockIsOff();
      }
      throw functionFailure(answer.code, answer.message) ?? lambdaFailure(response.status, action);
    },
  };
}

/** Lambda answers these itself, and the function never sees the request or never finishes it. */
function lambdaFailure(status: number, action: string): DoorDashTokenError {
  if (status === 403) return denied(action);
  if (status === 429) return throttled(action);
  if (status >= 500) return crashed(`HTTP ${status}`);
  return new DoorDashTokenError(
    "NotFound",
    `The url answered HTTP ${status}, as no doordash-jwt function does. Use the stack's FunctionUrl.`,
  );
}
