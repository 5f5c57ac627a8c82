// curl.sh runs in test/interop, the CDK app in test/package, and other languages in test/callers.
import https from "node:https";
import { createRequire } from "node:module";
import { expect, onTestFinished, test, vi } from "vitest";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { judge, startDoorDash } from "../stand-ins/doordash";
import { OLD } from "../stand-ins/keys";

test("the Lambda creates a Drive delivery through the client", async () => {
  await (await startAws()).store(OLD.json);
  const doordash = await startDoorDash(OLD);
  const realFetch = fetch;
  vi.spyOn(globalThis, "fetch").mockImplementation(async (request, init) => {
    const url = request.url.replace("https://openapi.doordash.com", doordash.url);
    return realFetch(url, { ...init, body: await request.text() });
  });
  vi.stubEnv("TOKEN_FUNCTION", FUNCTION_NAME);

  const { handler } = await import("../../examples/cdk-app/create-delivery");
  expect(await handler({ external_delivery_id: "D-1" })).toEqual({ delivery_status: "created" });
  expect(doordash.accepted).toMatchObject([
    { method: "POST", path: "/drive/v2/deliveries", body: '{"external_delivery_id":"D-1"}' },
  ]);
});

test("DoorDash's SDK sends our token", async () => {
  await (await startAws()).store(OLD.json);
  vi.spyOn(https, "request").mockImplementation(() =>
    expect.unreachable("The SDK tried the network."),
  );
  const adapter = vi.fn(async () => ({ status: 200, data: { external_delivery_id: "D-1" } }));
  const { defaults } = createRequire(require.resolve("@doordash/sdk"))("axios");
  const before = { ...defaults };
  defaults.adapter = adapter;
  onTestFinished(() => void Object.assign(defaults, before));

  vi.stubEnv("TOKEN_FUNCTION", FUNCTION_NAME);
  const { acceptQuote, getDelivery } = await import("../../examples/doordash-sdk");
  expect(await getDelivery("D-1")).toEqual({ external_delivery_id: "D-1" });
  await acceptQuote("D-1");
  const requests = adapter.mock.calls.map(([{ url, headers, data }]) => [
    url.replace("https://openapi.doordash.com/drive/v2", ""),
    judge(headers.Authorization.replace("Bearer ", ""), [OLD]),
    data,
  ]);
  expect(requests).toEqual([
    ["/deliveries/D-1", OLD, undefined],
    ["/quotes/D-1/accept", OLD, "{}"],
  ]);
});
