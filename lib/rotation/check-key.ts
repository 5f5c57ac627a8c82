import type { AccessKey } from "../../lambda/contract/access-key";
import { signToken } from "../../lambda/contract/token";
import { remedyFor } from "../doordash/remedy";
import { type Trial, tryToken } from "../doordash/try-token";
import { Failure } from "../errors/failure";
import type { Send } from "../http/send";

export interface Check {
  readonly url: URL;
  readonly userAgent: string | undefined;
  readonly clock: () => number;
  readonly send?: Send;
}

/** What to tell the operator in place of the usual advice, which is to create a key. */
export interface Advice {
  readonly ifRefused?: string;
  readonly ifForAnotherApi?: string;
}

const TTL_SECONDS = 60;

/**
 * Fails unless DoorDash shows that it knows the key, for the same API as the key in service.
 * Gives the answer that passed it.
 */
export async function checkKey(
  key: AccessKey,
  inService: AccessKey | undefined,
  { url, userAgent, clock, send }: Check,
  { ifRefused, ifForAnotherApi = "Create a key for the same API." }: Advice,
): Promise<string> {
  const tryKey = async (candidate: AccessKey): Promise<Trial> =>
    tryToken(url, (await signToken(candidate, clock(), TTL_SECONDS, userAgent)).headers, send);
  const refusal = (cause: string): Failure => new Failure(`${cause} Nothing was changed.`);

  const trial = await tryKey(key);
  if (trial.verdict !== "passed") throw refusal(remedyFor(trial, key.keyId, url, ifRefused));
  if (trial.status !== 403 || !inService) return trial.answer;

  // A 403 means that DoorDash knows the key, and does not let it use this address. That is
  // acceptable only if the key in service cannot use the address either.
  const baseline = await tryKey(inService);
  if (baseline.verdict === "unproven") throw refusal(remedyFor(baseline, inService.keyId, url));
  if (baseline.verdict === "passed" && baseline.status !== 403) {
    throw refusal(
      `Key ${key.keyId} is for another API: DoorDash forbids it what key ${inService.keyId} may ` +
        `do. ${ifForAnotherApi}`,
    );
  }
  return trial.answer;
}
