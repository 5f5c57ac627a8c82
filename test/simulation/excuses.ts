// The limits of the promise, as docs/calling.md and docs/architecture.md give them for a 401. No other failure passes.
import { ADDRESSES } from "./doordash";
import type { World } from "./world";

/** A client that has had no 401 for this long no longer takes its key for dead. */
const FORGETS_AFTER_MS = 30_000;
/** One that does take it for dead finds a new key within this time. */
const FINDS_IT_WITHIN_MS = 60_000;

/** Marks the calls of one client whose 401 the promise does not cover. */
export function doubts(world: World, hasFallback: boolean) {
  const { aws, fallback, hasAWorkingKey } = world;
  let doubt: { since: number; lastAt: number } | undefined;
  return {
    observe(call, status: number, signer: string, sentAt: number) {
      const now = Date.now();
      if (status === 200 && sentAt > doubt?.since) doubt = undefined;
      if (status !== 401) return;
      if (now - doubt?.lastAt > FORGETS_AFTER_MS) doubt = undefined;

      const isStored =
        (hasAWorkingKey(aws) && !aws.down) ||
        (hasFallback && hasAWorkingKey(fallback) && (signer === "fallback" || aws.down));
      if (!isStored) {
        call.excuse = "no working key was stored";
      } else if (doubt && now <= Math.max(aws.changedAt, fallback.changedAt) + FINDS_IT_WITHIN_MS) {
        call.excuse = "the client had found its key dead, and the new one is under a minute old";
      }
      if (!isStored || ADDRESSES[call.path] === 401) doubt = { since: now, lastAt: now };
      if (doubt) doubt.lastAt = now;
    },
  };
}

/** Why a call may have ended with another answer than its address gives to a good token. */
export function excuseFor(
  { from, to, result, aborted, excuse },
  { weather, withoutAKey, frozenAt }: World,
) {
  if (aborted) return "its caller gave up";
  if (result === 401 && excuse) return excuse;
  if (weather.lags && weather.slow && to - from >= 10_000) return "reads both lagged and were slow";
  if (result !== 401 && frozenAt.some((at) => from <= at && to >= at)) {
    return "a freeze used up its retries";
  }
  // A token that DoorDash takes for expired needs a new one too.
  const neededAToken = result !== 401 || weather.doordashAheadMs;
  if (neededAToken && withoutAKey.some((time) => from <= time.to && to >= time.from)) {
    return "the function could read no key";
  }
}
