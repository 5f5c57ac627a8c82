// One deployment: the real handler, in a Lambda and on a secret that are as awkward as promised.
import { DEFAULT_SETTINGS } from "../../lambda/contract/settings";
import { createHandler } from "../../lambda/handler";
import { secretSource } from "../../lambda/secret-source";
import { urlEvent } from "../stand-ins/aws";
import { inMemorySecret, SECRET_ARN } from "../stand-ins/secrets-manager";
import { type Luck, sleep } from "./time";

/** The most that the promise allows a read to lag, and to take. */
const LIMIT_MS = 3000;

export type Weather = { lags?: boolean; slow?: boolean; fails?: boolean; doordashAheadMs?: number };

export function deployment(luck: Luck, weather: Weather) {
  const upToLimit = (what: string) =>
    luck(`${what} is at its worst`).chance(1 / 3) ? LIMIT_MS : luck(what).upTo(LIMIT_MS);
  const backend = inMemorySecret((action, { truly, VersionStage }) => {
    if (/^(Put|Update)/.test(action)) self.changedAt = Date.now();
    return weather.lags && !truly ? upToLimit(`the lag of ${action} ${VersionStage}`) : 0;
  });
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
    if (self.revoked) throw Object.assign(new Error(), { name: "AccessDeniedException" });
    const failsOnce =
      weather.fails && Date.now() > failedAt + 20_000 && luck("failure").chance(0.4);
    if (failsOnce) failedAt = Date.now();
    const fails = failsOnce || self.outage;
    const silent = fails && luck("silence").chance(0.3);
    const answer = await send(
      command,
      options,
      silent ? 5000 : weather.slow ? upToLimit("a read") : 20,
    );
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
    /** Someone has taken away the function's right to read it. */
    revoked: false,
    /** How much longer than usual each invoke takes. */
    delayMs: 0,
    changedAt: 0,
    stored: () =>
      backend("GetSecretValue", { SecretId: SECRET_ARN, truly: true }).body.SecretString,
    /** Lambda itself gives no service. */
    down: undefined as "failing" | "silent" | undefined,
    /** What the next invokes meet, one each, before `down` holds. */
    next: [] as ("a 429" | "an answer")[],
    reads: 0,
    invokes: 0,
    containers: 0,
    log: [] as string[],
    /** As in the console: no check, and no second step. */
    edit: (SecretString: string) =>
      backend("PutSecretValue", { SecretId: SECRET_ARN, SecretString }),
    /** As in Lambda, a container takes one request at a time, and any idle one may get it. */
    async invoke(body: string) {
      const met = self.next.shift();
      await sleep(5 + luck("the network").upTo(40));
      if (met === "a 429") return new Response("", { status: 429 });
      await sleep(self.delayMs);
      if (!met && self.down === "silent") await new Promise(() => {});
      if (!met && self.down) return new Response("", { status: 502 });
      self.invokes++;
      if (luck("recycling").chance(0.05)) idle.shift();
      const warm = idle.length >= 3 || luck("warmth").chance(0.7);
      const which = luck("routing").upTo(idle.length);
      const container = (warm && idle.splice(which, 1)[0]) || (await coldStart());
      const answer = await container(urlEvent("POST", { body }));
      idle.push(container);
      return new Response(answer.body, { status: answer.statusCode });
    },
  };
  return self;
}
