// What the client makes of each answer that is not a token, and how often it asks.
import { expect, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { onVirtualTime } from "../simulation/time";

const TOKEN = { token: "t", keyId: "k", keyVersion: "v", expiresIn: 300, headers: {} };
const named = (type: string) => ({ "x-amzn-errortype": `${type}:http://internal.example/` });

async function failureAfter(status: number, body: object, headers = {}) {
  const fetch = vi.fn(async () => Response.json(body, { status, headers }));
  let failure: string;
  await onVirtualTime(async () => {
    failure = await createDoorDashAuth({ url: "http://function", fetch })
      .getToken()
      .catch(({ code, message }) => `${code}: ${message}`);
  });
  return { failure, requests: fetch.mock.calls.length };
}

test.each(["token", "keyId", "expiresIn", "headers"])(
  "an answer without %s holds no token",
  async (field) => {
    expect(await failureAfter(200, { ...TOKEN, [field]: undefined })).toEqual({
      failure: expect.stringMatching(/^ServiceUnavailable: The answer holds no token/),
      requests: 1,
    });
  },
);

test.each([
  [500, {}, {}, /^ServiceUnavailable: .*crashed or timed out \(HTTP 500\)/, 5],
  [500, {}, named("ServiceException"), /^ServiceUnavailable: .*\(ServiceException\)/, 5],
  [502, { Message: null }, {}, /^ServiceUnavailable: .*HTTP 502/, 5],
  [502, { code: "NotOurs" }, {}, /^ServiceUnavailable: .*HTTP 502/, 5],
  [400, { __type: "Unheard" }, {}, /^ServiceUnavailable: Lambda refused .*\(Unheard\)/, 5],
  [403, { Message: "Forbidden" }, {}, /^AccessDenied/, 1],
  [404, {}, {}, /^NotFound: The url answered HTTP 404/, 1],
  [300, TOKEN, {}, /^NotFound: The url answered HTTP 300/, 1],
  [503, { code: "KeyInvalid", message: "Oops." }, {}, /^KeyInvalid: Oops/, 1],
])("HTTP %i with %j and %j", async (status, body, headers, failure, requests) => {
  expect(await failureAfter(status, body, headers)).toEqual({
    failure: expect.stringMatching(failure),
    requests,
  });
});

test("a function that is waking is asked until the deadline, less than a second apart", async () => {
  const { failure, requests } = await failureAfter(502, {}, named("ResourceNotReadyException"));
  expect(failure).toMatch(/^ServiceUnavailable: .*waking/);
  expect(requests).toBeGreaterThan(10);
  expect(requests).toBeLessThan(20);
});
