// "A call gets its answer whenever the client holds a good token, and a token that arrives is never
// wasted." This watches one client from outside, and notes each time that it breaks that.
import type { World } from "./world";

/** A first attempt's limit, with the default timeoutMs. */
const LIMIT_MS = 5000;
/** No token here is due for renewal this soon after it came. */
const FRESH_FOR_MS = 20_000;

export function secondPromise({ doordash, faults, frozenAt }: World) {
  /** Calls that need a token: they have not been sent yet, or are back with a 401. */
  const waiting = new Set();
  const tokens: { header: string; at: number; tookMs: number; from: string }[] = [];
  let rejectedAt = 0;

  // A client counts a token's age from when it asked, and takes one with under 2 s left for expired.
  const isGood = ({ header, tookMs }) => doordash.takes(header, Date.now() + tookMs + 3000);
  const wasFrozenSince = (at: number) => frozenAt.some((frozen) => frozen >= at);
  const isRecent = (at: number) => at > Date.now() - FRESH_FOR_MS;

  function mustBeSentAtOnce(call, fault: string) {
    const { sends } = call;
    setTimeout(() => {
      if (call.sends === sends && !call.to && !call.signal?.aborted) faults.push(fault);
    }, 1);
  }

  return {
    called(call) {
      waiting.add(call);
      if (call.signal && tokens.slice(-2).every(isGood) && tokens.length > 0) {
        mustBeSentAtOnce(call, "a call with a signal waited although the client held a good token");
      }
    },
    sent: (call) => waiting.delete(call),
    ended: (call) => waiting.delete(call),
    rejected(call, header: string) {
      rejectedAt = Date.now();
      // If DoorDash takes the token, the address is to blame, and no other token is better.
      if (!doordash.takes(header) && call.path === "/healthy") waiting.add(call);
    },

    /** This bounds a burst: however many calls wait, each deployment gives them one token. */
    asked(name: string) {
      const latest = tokens.findLast(({ from }) => from === name);
      if (isRecent(latest?.at) && !isRecent(rejectedAt)) {
        faults.push(`${name} was asked again for a token that it had just given`);
      }
    },
    cut(name: string, request) {
      const wasEarly = Date.now() - request.at < LIMIT_MS && !wasFrozenSince(request.at);
      const hasNoToken = !tokens.some(
        (token) => token.at >= request.at - FRESH_FOR_MS || isGood(token),
      );
      if (wasEarly && !request.isReport && hasNoToken) {
        faults.push(`a request to ${name} was cut although the client had no token`);
      }
    },
    received(name: string, header: string, request) {
      const token = { header, at: Date.now(), tookMs: Date.now() - request.at, from: name };
      tokens.push(token);
      if (!isGood(token) || wasFrozenSince(request.at)) return;
      for (const call of waiting)
        mustBeSentAtOnce(call, "a call went on waiting after a good token came");
    },
  };
}
