// One deployment: the real handler, in a Lambda and on a secret that are as awkward as promised.
import { DEFAULT_SETTINGS } from "../../lambda/contract/settings";
import { createHandler } from "../../lambda/handler";
import { secretSource } from "../../lambda/secret-source";
import { urlEvent } from "../stand-ins/aws";
import { inMemorySecret, SECRET_ARN } from "../stand-ins/secrets-manager";
import { type Dice, sleep } from "./time";

/** The most that the promise allows a read to lag, and to take. */
const LIMIT_MS = 3000;

export type Weather = { lags?: boolean; slow?: boolean; fails?: boolean; doordashAheadMs?: number };

export function deployment(dice: Dice, weather: Weather) {
  const upToLimit = () => dice.pick([LIMIT_MS, dice.upTo(LIMIT_MS), dice.upTo(LIMIT_MS)]);
  const backend = inMemorySecret((action, { truly }) => {
    if (/^(Put|Update)/.test(action)) self.changedAt = Date.now();
    return weather.lags && !truly ? upToLimit() : 0;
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
    /** Someone has taken away the function's right to read it. */
    revoked: false,
    /** How much longer than usual each invoke takes. */
    delayMs: 0,
    changedAt: 0,
    stored: () =>
      backend("GetSecretValue", { SecretId: SECRET_ARN, truly: true }).body.SecretString,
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
      await sleep(5 + dice.upTo(40) + self.delayMs);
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
