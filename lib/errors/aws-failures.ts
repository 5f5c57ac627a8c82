import { HTTP_STATUS, isThrottleOr5xx, nameOf } from "../../lambda/contract/errors";
import { Denied, DoorDashTokenError, NoAnswer, RefusedCredentials } from "./token-error";
import { TRUST_THE_AUTHORITY, UNKNOWN_AUTHORITY } from "./unknown-authority";

export const BAD_CREDENTIALS =
  /^(?:ExpiredToken|UnrecognizedClient|InvalidClientTokenId|InvalidSignature|IncompleteSignature)/;

/** Explains what any call to AWS can run into. `action` says what was tried, in IAM's terms. */
export function awsFailure(error: unknown, action: string): DoorDashTokenError {
  if (error instanceof DoorDashTokenError) return error;
  const name = nameOf(error);
  const message = String((error as Error).message);

  // The SDK gives a missing region no error code. If its wording changes, the advice only gets less
  // exact.
  if (/^Region (?:is missing|not accepted)/.test(message)) {
    const advice =
      "No valid AWS region is set. Set AWS_REGION, or give a region such as us-east-1 (--region). If a profile should give it, check AWS_PROFILE.";
    return new DoorDashTokenError("InvalidRequest", advice);
  }

  // AWS refused the signature's time. The SDK has corrected its clock, so a retry can succeed.
  if ((error as { $metadata?: { clockSkewCorrected?: boolean } }).$metadata?.clockSkewCorrected) {
    return clockIsOff();
  }
  if (name === "EndpointError") {
    return new DoorDashTokenError("InvalidRequest", `The AWS endpoint settings clash: ${message}.`);
  }
  if (Object.hasOwn(HTTP_STATUS, name)) {
    const advice = `The AWS endpoint is doordash-jwt dev, which only issues tokens, and cannot answer ${action}. Unset AWS_ENDPOINT_URL and AWS_ENDPOINT_URL_LAMBDA to reach a deployment.`;
    return new DoorDashTokenError("InvalidRequest", advice);
  }
  // When KMS denies access, Secrets Manager reports that as its own AccessDeniedException.
  const refused = /Access to KMS/.test(message)
    ? `kms:Decrypt or kms:GenerateDataKey, for ${action}`
    : action;
  const couldNot = (cause: string): string =>
    `Could not complete ${action} (${cause}). ${nextStepAfter(error)}`;
  if (name === "TimeoutError")
    return new NoAnswer("ServiceUnavailable", couldNot("no answer in time"));
  return refusalNamed(name, refused, message) ?? unavailable(couldNot(name));
}

function nextStepAfter(error: unknown): string {
  if (UNKNOWN_AUTHORITY.test(nameOf(error))) return TRUST_THE_AUTHORITY;
  // The SDK sets a fault on an error that AWS itself has sent. A proxy's page has no name.
  const { $fault, name } = error as Error & { $fault?: string };
  if (!$fault || name === "Unknown") return "Check the network, and try again.";
  return isThrottleOr5xx(error)
    ? "The trouble is at AWS, so try again."
    : "AWS refused the call. Look up that error in AWS's docs for it.";
}

/** The refusals that all of AWS's services name alike. */
export function refusalNamed(
  name: string,
  action: string,
  message: string,
): DoorDashTokenError | undefined {
  if (BAD_CREDENTIALS.test(name)) {
    const advice = `AWS refused the credentials (${name}). Log in again, and check this machine's clock.`;
    return new RefusedCredentials("AccessDenied", advice);
  }
  if (name.startsWith("AccessDenied")) return new Denied(action, message);
  if (name === "TooManyRequestsException" || name === "ThrottlingException") {
    return throttled(action);
  }
  if (name !== "ValidationException") return undefined;
  return new DoorDashTokenError(
    "InvalidRequest",
    `AWS refused ${action} as malformed. Check the name.`,
  );
}

export function noSuchFunction(functionName: string, region: string): DoorDashTokenError {
  return new DoorDashTokenError(
    "NotFound",
    `There is no function ${functionName} in ${region}. Check the name, the region and the account, or deploy it with cdk deploy.`,
  );
}

export function throttled(action: string): DoorDashTokenError {
  return unavailable(
    `AWS throttled ${action}. Try again. If it lasts, check the account's quotas, and whether the function was stopped by a reserved concurrency of 0.`,
  );
}

export function clockIsOff(): DoorDashTokenError {
  return unavailable(
    "AWS refused the time in the signature. Check this machine's clock, and try again.",
  );
}

export function unavailable(message: string): DoorDashTokenError {
  return new DoorDashTokenError("ServiceUnavailable", message);
}
