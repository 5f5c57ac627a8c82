// The real libraries, against a DoorDash on loopback.
import { createRequire } from "node:module";
import { Readable } from "node:stream";
import { DoorDashClient } from "@doordash/sdk";
import axios from "axios";
import got from "got";
import { describe, expect, onTestFinished, test } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { stopClock } from "../stand-ins/clock";
import { startDoorDash } from "../stand-ins/doordash";
import { NEW, OLD } from "../stand-ins/keys";

const order = { external_delivery_id: "D-1" };

function sdkFor(origin: string) {
  // The SDK has DoorDash's host built in.
  const { request } = createRequire(require.resolve("@doordash/sdk"))("axios").interceptors;
  const id = request.use((config) => ({ ...config, url: origin + new URL(config.url).pathname }));
  onTestFinished(() => request.eject(id));
  return new DoorDashClient({ developer_id: "unused", key_id: "unused", signing_secret: "unused" });
}

const LIBRARIES = {
  fetch: (url, headers) => fetch(url, { method: "POST", headers, body: JSON.stringify(order) }),
  axios: (url, headers) => axios.post(url, order, { headers }),
  "axios that does not throw": (url, headers) =>
    axios.post(url, order, { headers, validateStatus: null }),
  got: (url, headers) => got.post(url, { json: order, headers }),
  "got that does not throw": (url, headers) =>
    got.post(url, { json: order, headers, throwHttpErrors: false }),
  // It does not tell of a redirect, so it is told to follow none.
  "@doordash/sdk": (url, headers) =>
    sdkFor(url).createDelivery(order, { headers, maxRedirects: 0 }),
};

async function setUp() {
  stopClock();
  const aws = await startAws();
  await aws.store(OLD.json);
  const doordash = await startDoorDash(NEW);
  const auth = createDoorDashAuth({ functionName: FUNCTION_NAME });
  await auth.getToken();
  return { aws, doordash, auth };
}

describe.each(Object.entries(LIBRARIES))("with %s", (_, post) => {
  async function outcome({ auth, doordash }) {
    let last: unknown;
    const keep = (result) => {
      last = result;
    };
    const result = await auth
      .withHeaders((headers) => {
        const sent = post(doordash.url, headers);
        sent.then(keep, keep);
        return sent;
      })
      .catch((error) => error);
    expect(result).toBe(last);
    return result;
  }

  test("a deleted key is recovered from, and the POST accepted once", async () => {
    const world = await setUp();
    await world.aws.store(NEW.json);
    const { status, statusCode } = await outcome(world);
    expect(status ?? statusCode).toBe(200);
    expect(world.doordash.accepted).toMatchObject([{ body: JSON.stringify(order) }]);
  });

  test("a dead key gives the library's own result, without a repeat", async () => {
    const world = await setUp();
    await outcome(world);
    expect(world.doordash.requests).toHaveLength(1);
  });

  test("a 403 is no rejection", async () => {
    const world = await setUp();
    await world.aws.store(NEW.json);
    world.doordash.keys.add(OLD);
    world.doordash.forbidden.add(OLD);
    await outcome(world);
    expect([world.doordash.requests.length, world.aws.count("lambda:")]).toEqual([1, 1]);
  });

  test("a POST that was redirected is not repeated", async () => {
    const world = await setUp();
    await world.aws.store(NEW.json);
    world.doordash.intercept = ({ method }, response) =>
      method === "POST" && response.writeHead(303, { location: "/made" }).end();
    await outcome(world);
    expect(world.doordash.requests.filter(({ method }) => method === "POST")).toHaveLength(1);
  });
});

test.each([
  ["axios", (url, body, headers) => axios.post(url, body, { headers })],
  ["got", (url, body, headers) => got.post(url, { body, headers })],
])(
  "a stream that %s has used up is not sent again, and the next call has the new key",
  async (_, post) => {
    const { aws, auth, doordash } = await setUp();
    await aws.store(NEW.json);
    const send = (body) => auth.withHeaders((headers) => post(doordash.url, body, headers));
    await expect(send(Readable.from([Buffer.from("order")]))).rejects.toThrow("401");
    await send("order");
    expect(doordash.requests.map(({ body }) => body)).toEqual(["order", "order"]);
  },
);

test.each([undefined, null, "text", 401])("%j is passed on, returned or thrown", async (value) => {
  const { auth } = await setUp();
  expect(await auth.withHeaders(() => value)).toBe(value);
  await expect(
    auth.withHeaders(() => {
      throw value;
    }),
  ).rejects.toBe(value);
});

test("a stream that is made inside the function is sent whole each time", async () => {
  const { aws, auth, doordash } = await setUp();
  await aws.store(NEW.json);
  await auth.withHeaders((headers) =>
    fetch(doordash.url, {
      method: "POST",
      headers,
      body: new Blob(["order"]).stream(),
      duplex: "half",
      redirect: "manual",
    }),
  );
  expect(doordash.accepted).toMatchObject([{ body: "order" }]);
});

test.each([
  ["returned", (observable) => () => observable],
  ["resolved", (observable) => async () => observable],
])(
  "an Observable that is %s is refused, because its 401 would not be seen",
  async (_, callback) => {
    const { auth } = await setUp();
    const observable = { subscribe() {}, pipe() {} };
    await expect(auth.withHeaders(callback(observable))).rejects.toMatchObject({
      code: "InvalidRequest",
      message: expect.stringContaining("firstValueFrom"),
    });
  },
);

test("a result that only has a method named subscribe is passed on", async () => {
  const delivery = { subscribe() {} };
  expect(await (await setUp()).auth.withHeaders(() => delivery)).toBe(delivery);
});
