import { withDeadline } from "../aws/deadline";
import { DoorDashTokenError } from "../aws/errors";
import { startStopwatch } from "../aws/stopwatch";
import { isUnavailable, tokenRequester } from "../invoke/retry";
import type { CheckedOptions, Deployment } from "./options";
import type { RequestToken } from "./token-cache";

/** The part of the deadline after which the first deployment counts as silent. */
const HEAD_START = 1 / 3;

/**
 * The first deployment is always asked. While it is down, the fallback is asked alongside, so that
 * no one waits for the first, and its next answer brings callers back.
 */
export function requesterWithFallback(options: CheckedOptions): RequestToken {
  const askFirst = requesterOf(options.deployment, options);
  if (!options.fallback) return askFirst;
  const askFallback = requesterOf(options.fallback, options);
  let firstIsDown = false;

  return async (timeoutMs, rejected) => {
    const elapsed = startStopwatch();
    const first = askFirst(timeoutMs, rejected);
    const isDown = first.then(() => false, isUnavailable);
    isDown.then((down) => {
      firstIsDown = down;
    });
    const atOnce = firstIsDown || rejected?.issuer === options.fallback;
    let fallback = atOnce ? askFallback(timeoutMs, rejected) : undefined;
    fallback?.catch(() => {});

    if (!firstIsDown) {
      if (!(await withDeadline(timeoutMs * HEAD_START, () => isDown).catch(() => true))) {
        return first;
      }
      firstIsDown = true;
      fallback ??= askFallback(timeoutMs - elapsed(), rejected);
    }
    const either = Promise.any([first, fallback as typeof first]).catch(failureOfBoth);
    // A denial by the first stands, also while the fallback is being asked.
    return Promise.race([either, isDown.then((down) => (down ? either : first))]);
  };
}

function failureOfBoth({ errors }: AggregateError): never {
  const [first, second] = errors as [DoorDashTokenError, DoorDashTokenError];
  throw new DoorDashTokenError(
    first.code,
    `${first.message} The fallback failed too: ${second.message}`,
  );
}

/** A rejection is told only to the deployment that signed. */
function requesterOf(deployment: Deployment, options: CheckedOptions): RequestToken {
  const ask = tokenRequester(deployment, options);
  return (timeoutMs, rejected) =>
    ask(timeoutMs, rejected?.issuer === deployment ? rejected.response.keyId : undefined);
}
