// The client's signature, held against that of the AWS SDK's own client for the same request.
import { LambdaClient } from "@aws-sdk/client-lambda";
import { expect, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { stopClock } from "../stand-ins/clock";

const credentials = { accessKeyId: "caller", secretAccessKey: "dummy", sessionToken: "made-up" };
const HOST = "abc.lambda-url.eu-west-1.on.aws";
const aToken = () =>
  Response.json({ token: "t", keyId: "k", keyVersion: "v", expiresIn: 300, headers: {} });

test.each([
  ["/", {}],
  ["/?team=orders&stage=a%20b", { team: "orders", stage: "a b" }],
])("the signature for %s covers the query, the body and its type", async (path, query) => {
  stopClock();
  const fetch = vi.fn(async () => aToken());
  const url = `https://${HOST}${path}`;
  await createDoorDashAuth({ url, ttlSeconds: 60, credentials, fetch }).getToken();

  const signer = await new LambdaClient({ region: "eu-west-1", credentials }).config.signer();
  const { headers } = await signer.sign({
    method: "POST",
    path: "/",
    query,
    headers: { host: HOST, "content-type": "application/json" },
    body: '{"ttlSeconds":60}',
  });
  expect(fetch.mock.calls[0][1].headers.authorization).toBe(headers.authorization);
});

/** The times at which the client signs, if AWS refuses its first request and then gives its own time. */
async function signingTimes(status: number, message: string, awsTime: string) {
  stopClock(Date.parse("2030-01-01T12:00:00Z"));
  const headers = { date: new Date(`2030-01-01T${awsTime}Z`).toUTCString() };
  const fetch = vi
    .fn(async () => aToken())
    .mockResolvedValueOnce(Response.json({ message }, { status, headers }));
  await createDoorDashAuth({ url: `https://${HOST}`, credentials, fetch })
    .getToken()
    .catch(() => {});
  return fetch.mock.calls.map(([, init]) => init.headers["x-amz-date"].slice(9, 13));
}

test.each([
  ["an expired signature", 403, "Signature expired", "12:00:00", ["1200", "1200"]],
  ["a clock that is behind", 403, "Forbidden", "12:10:00", ["1200", "1210"]],
  ["a clock that is ahead", 403, "Forbidden", "11:50:00", ["1200", "1150"]],
  ["a denial, with a clock that is near enough", 403, "Forbidden", "12:03:00", ["1200"]],
  ["an outage, whatever its date", 500, "Oops", "12:10:00", ["1200", "1200"]],
])("after %s, the client signs at the right times", async (_, status, message, awsTime, times) => {
  expect(await signingTimes(status, message, awsTime)).toEqual(times);
});
