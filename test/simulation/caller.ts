// One service with the real client, and a watch on all that it sends.
import { DOORDASH } from "./doordash";
import { doubts } from "./excuses";
import { secondPromise } from "./second-promise";
import { abortable } from "./time";
import type { World } from "./world";

const URLS = { aws: "http://first/", fallback: "http://fallback/" };

export function newCaller(world: World, habits) {
  const { ttlSeconds, timeoutMs, hasFallback } = habits;
  const { dice, faults } = world;
  const watch = secondPromise(world);
  const doubt = doubts(world, hasFallback);
  const asked = { aws: [], fallback: [] };
  const signers = new Map<string, string>();
  const calls = new Map();
  let running = 0;
  let lastSent: string;
  let fallbackRejectedAt: number;

  async function ask(name: string, { body, signal }) {
    const [now, earlier] = [Date.now(), asked[name]];
    const request = { at: now, signal, isReport: body.includes("rejectedKeyId") };
    if (running === 0) faults.push(`${name} was asked for a call that had ended`);
    if (earlier.some(({ endedAt, signal }) => !endedAt && !signal.aborted)) {
      faults.push(`two requests to ${name} were in flight`);
    }
    if (request.isReport && now - earlier.findLast(({ isReport }) => isReport)?.at < 1000) {
      faults.push(`two reports to ${name} were under a second apart`);
    }
    if (name === "aws" && now === fallbackRejectedAt) {
      setTimeout(() => {
        // A dead key is reported only 5 s after the last answer.
        const { endedAt = now } = asked.fallback.at(-1);
        if (endedAt < now - 5000) faults.push("the fallback was not told at once");
      });
    }
    earlier.push(request);
    watch.asked(name);
    try {
      const response = await abortable(world[name].invoke(body), signal);
      const text = await response.text();
      if (response.ok) {
        const header = JSON.parse(text).headers.Authorization;
        signers.set(header, name);
        watch.received(name, header, request);
      }
      return new Response(text, response);
    } catch (error) {
      watch.cut(name, request);
      throw error;
    } finally {
      request.endedAt = Date.now();
    }
  }

  async function send(order: string, input, init) {
    const [call, sentAt] = [calls.get(order), Date.now()];
    const token = new Headers(init.headers).get("authorization");
    if (call.answers.some(({ status, redirected }) => status !== 401 || redirected)) {
      faults.push(`a POST to ${call.path} was repeated after it was taken`);
    }
    lastSent = token;
    call.sends++;
    watch.sent(call);
    const response = await abortable(world.doordash.fetch(input, init), init.signal);
    call.answers.push(response);
    const signer = signers.get(token);
    if (response.status === 401 && signer === "fallback" && token === lastSent) {
      fallbackRejectedAt = Date.now();
    }
    if (response.status === 401) watch.rejected(call, token);
    doubt.observe(call, response.status, signer, sentAt);
    return response;
  }

  const auth = world.client.createDoorDashAuth({
    url: URLS.aws,
    fallback: hasFallback ? { url: URLS.fallback } : undefined,
    ttlSeconds,
    timeoutMs,
    allowedOrigins: [DOORDASH],
    fetch: (input, init) =>
      typeof input === "string"
        ? ask(input === URLS.aws ? "aws" : "fallback", init)
        : send(input.headers.get("order"), input, init),
  });

  const WAYS = [
    (url, init) => auth.fetch(url, init),
    (url, init) => auth.fetch(new Request(url, init)),
    (url, init) => auth.withHeaders((headers) => send(init.body, url, { ...init, headers })),
    // As a library that throws for every status but a success.
    (url, init) =>
      auth
        .withHeaders(async (headers) => {
          const response = await send(init.body, url, { ...init, headers });
          if (!response.ok) throw Object.assign(new Error(), { response });
          return response;
        })
        .catch((error) => error.response ?? Promise.reject(error)),
  ];

  /** Gives the record of one POST, once it has ended. */
  async function post(order: string, path: string, abortsAfterMs?: number) {
    const controller = new AbortController();
    const reason = new DOMException("Enough", dice.pick(["TimeoutError", "AbortError"]));
    const timer = abortsAfterMs && setTimeout(() => controller.abort(reason), abortsAfterMs);
    const signal = timer ? controller.signal : undefined;
    const call = {
      caller: `${ttlSeconds}${hasFallback ? "+fallback" : ""}`,
      order,
      path,
      signal,
      from: Date.now(),
      sends: 0,
      answers: [],
      result: undefined,
    };
    calls.set(order, call);
    const init = { method: "POST", body: order, headers: { order }, signal };
    watch.called(call);
    running++;
    try {
      const response = await dice.pick(timer ? WAYS.slice(0, 2) : WAYS)(DOORDASH + path, init);
      call.result = response.status;
      await response.json().catch(() => faults.push(`a ${response.status} could not be read`));
    } catch (error) {
      call.result = `${error.code}: ${error.message}`;
    }
    running--;
    watch.ended(call);
    clearTimeout(timer);
    return Object.assign(call, { to: Date.now(), aborted: controller.signal.aborted });
  }

  return { ...habits, post, asked };
}
