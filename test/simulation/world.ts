// The real handler, client and CLI, between an AWS and a DoorDash that are as awkward as promised.
import { SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { DEFAULT_SETTINGS } from "../../lambda/contract/settings";
import { createHandler } from "../../lambda/handler";
import { secretSource } from "../../lambda/secret-source";
import { createDoorDashAuth } from "../../lib/client";
import { urlEvent } from "../stand-ins/aws";
import { judge } from "../stand-ins/doordash";
import type { TestKey } from "../stand-ins/keys";
import { inMemorySecret, SECRET_ARN } from "../stand-ins/secrets-manager";
import { replace, type seedDice, sleep } from "./time";

export const DOORDASH = "http://127.0.0.1:2";
const [FUNCTION_URL, FALLBACK_URL] = ["http://first/", "http://fallback/"];
/** The most that the promise allows a read to lag, and to take. */
const LIMIT_MS = 3000;

type Dice = ReturnType<typeof seedDice>;
export type Weather = { lags?: boolean; slow?: boolean; fails?: boolean; doordashAheadMs?: number };

function deployment(dice: Dice, weather: Weather) {
  const upToLimit = () => dice.pick([LIMIT_MS, dice.upTo(LIMIT_MS), dice.upTo(LIMIT_MS)]);
  const backend = inMemorySecret(() => (weather.lags ? upToLimit() : 0));
  const idle = [];
  let failedAt = 0;

  /** A call as the SDK would make it. The secret is seen at its start, the worst moment. */
  async function send(command, { abortSignal }, delayMs = 20) {
    const action = command.constructor.name.replace("Command", "");
    const { status, body } = await backend(action, command.input);
    await new Promise((resolve, reject) => {
      abortSignal.onabort = () => reject(abortSignal.reason);
      setTimeout(resolve, delayMs);
    });
    if (status !== 200) throw Object.assign(new Error(), { name: body.__type });
    return JSON.parse(JSON.stringify(body), (name, value) =>
      name.endsWith("Date") ? new Date(value * 1000) : value,
    );
  }

  async function read(command, options) {
    self.reads++;
    const failsOnce = weather.fails && Date.now() > failedAt + 20_000 && dice.chance(0.4);
    if (failsOnce) failedAt = Date.now();
    const fails = failsOnce || self.outage;
    const silent = fails && dice.chance(0.3);
    const answer = await send(command, options, silent ? 5000 : weather.slow ? upToLimit() : 20);
    if (fails) throw Object.assign(new Error(), { name: "InternalServiceError" });
    return answer;
  }

  async function coldStart() {
    self.containers++;
    await sleep(200);
    const handler = createHandler({
      keySource: secretSource({ send: read }, SECRET_ARN, "set-key"),
      clock: () => Date.now(),
      settings: DEFAULT_SETTINGS,
      functionName: "doordash-jwt-simulated",
      log: (line) => self.log.push(line),
    });
    await handler.prepare();
    return handler;
  }

  const self = {
    send,
    /** The function cannot read the secret. Operators still can. */
    outage: false,
    /** Lambda itself gives no service. */
    down: undefined as "failing" | "silent" | undefined,
    reads: 0,
    invokes: 0,
    containers: 0,
    log: [] as string[],
    /** As in the console: no check, and no second step. */
    edit: (SecretString: string) =>
      backend("PutSecretValue", { SecretId: SECRET_ARN, SecretString }),
    /** As in Lambda, a container takes one request at a time, and any idle one may get it. */
    async invoke(body: string) {
      await sleep(5 + dice.upTo(40));
      if (self.down === "silent") await new Promise(() => {});
      if (self.down) return new Response("", { status: 502 });
      self.invokes++;
      if (dice.chance(0.05)) idle.shift();
      const warm = idle.length >= 3 || dice.chance(0.7);
      const container = (warm && idle.splice(dice.upTo(idle.length), 1)[0]) || (await coldStart());
      const answer = await container(urlEvent("POST", { body }));
      idle.push(container);
      return new Response(answer.body, { status: answer.statusCode });
    },
  };
  return self;
}

function doordash(dice: Dice, { doordashAheadMs = 0 }: Weather) {
  const self = {
    keys: new Set<TestKey>(),
    /** Deleted when a command said that they might be. */
    retired: new Set<TestKey>(),
    deletedTooEarly: new Set<string>(),
    accepted: [] as string[],
    refusals: 0,
    async fetch(input, init) {
      const request = new Request(input, init);
      const order = await request.text();
      await sleep(10 + dice.upTo(200));
      const token = request.headers.get("authorization").replace("Bearer ", "");
      const now = Date.now() + doordashAheadMs;
      if (judge(token, self.keys, now)) {
        if (order) self.accepted.push(order);
        return new Response("{}");
      }
      self.refusals++;
      const retired = judge(token, self.retired, now);
      if (retired) self.deletedTooEarly.add(retired.keyId);
      return new Response('{"code":"authentication_error"}', { status: 401 });
    },
  };
  return self;
}

export function createWorld(dice: Dice, weather: Weather) {
  const world = {
    aws: deployment(dice, weather),
    fallback: deployment(dice, weather),
    doordash: doordash(dice, weather),
    /** The operator's process dies after so many more calls to AWS. */
    operatorLives: Number.POSITIVE_INFINITY,
    newCaller(ttlSeconds: number, hasFallback = false) {
      const askedAt: number[] = [];
      const fetch = (input, init) => {
        if (input === FALLBACK_URL) return world.fallback.invoke(init.body);
        if (input !== FUNCTION_URL) return world.doordash.fetch(input, init);
        if (!world.aws.down) askedAt.push(Date.now());
        return world.aws.invoke(init.body);
      };
      const fallback = hasFallback ? { url: FALLBACK_URL } : undefined;
      const options = { url: FUNCTION_URL, ttlSeconds, allowedOrigins: [DOORDASH], fetch };
      return { auth: createDoorDashAuth({ ...options, fallback }), askedAt, hasFallback };
    },
  };
  replace(globalThis, "fetch", world.doordash.fetch);
  replace(SecretsManagerClient.prototype, "send", async (command, options) => {
    if (world.operatorLives-- <= 0) throw new Error("A killed process reaches no one.");
    return world.aws.send(command, options);
  });
  return world;
}
