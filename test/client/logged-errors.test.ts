// What withHeaders throws on can be logged. The libraries are the real ones.
import { Agent } from "node:http";
import { inspect } from "node:util";
import axios, { AxiosError } from "axios";
import got, { RequestError } from "got";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { stopClock } from "../stand-ins/clock";
import { startDoorDash } from "../stand-ins/doordash";
import { OLD, TOKEN_MARK } from "../stand-ins/keys";
import { sendJson } from "../stand-ins/server";

const BODY = { code: "no", request: "ours", options: [1] };
const FAILURES = {
  "/400": (response) => sendJson(response, 400, BODY),
  "/401": (response) => sendJson(response, 401, BODY),
  "/redirect": (response) => response.writeHead(307, { location: "/400" }).end(),
  "/drop": (response) => response.destroy(),
  "/silence": () => {},
};

async function setUp() {
  stopClock();
  await (await startAws()).store(OLD.json);
  const doordash = await startDoorDash(OLD);
  doordash.intercept = ({ path }, response) => {
    FAILURES[path]?.(response);
    return path in FAILURES;
  };
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  return { doordash, agent, auth: createDoorDashAuth({ functionName: FUNCTION_NAME }) };
}

/** As console.log, a logger and Lambda's runtime write it. */
function logged(value: object) {
  const members = Object.values(value).map((member) => inspect(member, { depth: null }));
  return [inspect(value, { depth: null }), ...members].join();
}

const viaAxios = (more) => (url, headers, httpAgent, timeout) =>
  axios.post(url, {}, { headers, httpAgent, timeout, ...more });

describe.each([
  ["axios", AxiosError, viaAxios({})],
  ["axios without redirects", AxiosError, viaAxios({ maxRedirects: 0 })],
  ["axios with a streamed answer", AxiosError, viaAxios({ responseType: "stream" })],
  ["axios's fetch adapter", AxiosError, viaAxios({ adapter: "fetch" })],
  [
    "got",
    RequestError,
    (url, headers, http, request) =>
      got.post(url, { headers, agent: { http }, timeout: { request } }),
  ],
])("an error of %s", (_, ErrorClass, post) => {
  test.each(Object.keys(FAILURES))(
    "after %s shows no token, and harms no other call",
    async (path) => {
      const { auth, agent, doordash } = await setUp();
      const { intercept } = doordash;
      let error: Error;
      doordash.intercept = (request, response) =>
        request.path === "/other"
          ? vi.waitUntil(() => error, 20_000).then(() => false)
          : intercept(request, response);
      const send = (to: string, timeout?: number) =>
        auth.withHeaders((headers) => post(doordash.url + to, headers, agent, timeout));
      const other = send("/other");
      error = await send(path, path === "/silence" ? 50 : undefined).catch((thrown) => thrown);

      expect(error).toBeInstanceOf(ErrorClass);
      const shown = logged(error) + logged(error.response ?? {}) + JSON.stringify(error);
      expect(shown).toContain(error.message);
      expect(shown.includes(TOKEN_MARK)).toBe(false);
      await other;
      await send("/next");
      expect(doordash.accepted.map(({ path }) => path)).toEqual(["/other", "/next"]);
    },
  );
});

test("an error keeps its status, its data and its address", async () => {
  const { auth, doordash } = await setUp();
  const url = `${doordash.url}/400`;
  const fromAxios = await auth.withHeaders((headers) => axios(url, { headers })).catch((e) => e);
  expect({ ...fromAxios.response }).toMatchObject({ status: 400, data: BODY, config: { url } });
  expect([Object.keys(fromAxios.response.data), fromAxios.request.path]).toEqual([
    Object.keys(BODY),
    "/400",
  ]);
  const fromGot = await auth.withHeaders((headers) => got(url, { headers })).catch((e) => e);
  expect({ ...fromGot.response }).toMatchObject({ statusCode: 400, body: JSON.stringify(BODY) });
  expect(fromGot.options.url.href).toBe(url);
});

test("an error that the caller has wrapped shows no token, and keeps its own members", async () => {
  const { auth, doordash } = await setUp();
  const wrap = (cause) => Promise.reject(Object.assign(new Error("No.", { cause }), BODY));
  const error = await auth
    .withHeaders((headers) => axios(`${doordash.url}/400`, { headers }).catch(wrap))
    .catch((thrown) => thrown);
  expect([logged(error).includes(TOKEN_MARK), { ...error }]).toEqual([false, BODY]);
});

test("a frozen error that is its own cause is thrown on", async () => {
  const error = { config: { headers: Object.freeze({ Authorization: "mine" }) }, request: {} };
  Object.freeze(Object.assign(error, { cause: error }));
  await expect((await setUp()).auth.withHeaders(() => Promise.reject(error))).rejects.toBe(error);
});
