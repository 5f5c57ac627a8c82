// What callers and operators do in one seeded run, and what became of it.
// The CLI loads these when it first needs them, and the clock would run on meanwhile.
import "../../lib/cli/commands/change-key";
import "../../lib/cli/commands/status";
import { vi } from "vitest";
import { cli } from "../stand-ins/cli";
import { madeUpKey, type TestKey } from "../stand-ins/keys";
import { SECRET_ARN } from "../stand-ins/secrets-manager";
import { seedDice, sleep } from "./time";
import { createWorld, DOORDASH, type Weather } from "./world";

const MINUTE = 60_000;
const WEATHERS: Weather[] = [
  { lags: true },
  { slow: true },
  { fails: true },
  { lags: true, fails: true },
  { lags: true, slow: true },
  { doordashAheadMs: 45_000, lags: true },
];

export async function playStory(seed: number) {
  const dice = seedDice(seed);
  const weather = WEATHERS[seed % WEATHERS.length];
  const world = createWorld(dice, weather);
  const { aws, doordash } = world;
  const callers = [60, 300, 1800].map((ttl) => world.newCaller(ttl, dice.chance(0.4)));
  let active = callers;
  const calls = [];
  const running: Promise<unknown>[] = [];
  /** Times for which nothing is promised, or only that no call gets a 401 for a deleted key. */
  const excuses: { from: number; to: number; only?: "no token" }[] = [];
  const steps: { name: string; at: number }[] = [];
  const output: string[] = [];

  function call({ auth } = dice.pick(active)) {
    const record = { order: `order ${calls.length}`, from: Date.now(), to: 0, result: undefined };
    calls.push(record);
    const init = { method: "POST", body: record.order };
    const sent = dice.chance(0.5)
      ? auth.fetch(DOORDASH, init)
      : auth.fetch(new Request(DOORDASH, init));
    const ended = sent
      .then(
        ({ status }) => status,
        (error) => `${error.code}: ${error.message}`,
      )
      .then((result) => Object.assign(record, { result, to: Date.now() }));
    running.push(ended);
  }

  /** Lets time pass, with about so many calls in it. */
  async function traffic(ms: number, count: number) {
    for (const end = Date.now() + ms; Date.now() < end; ) {
      call();
      await sleep(Math.min(dice.upTo((2 * ms) / count), end - Date.now()));
    }
  }

  async function excused(work: () => Promise<unknown>, only?: "no token") {
    // Nor is anything promised while a container that gets no good read holds a key deleted early.
    if (only) await traffic(60 * MINUTE, 10);
    const from = Date.now();
    await work();
    // A client that has given a key up asks only now and then, and those reads may lag or fail.
    excuses.push({ from, to: Date.now() + (only ? 5000 : 90_000), only });
    await traffic(95_000, 12);
  }

  const keys: TestKey[] = [];
  function newKey() {
    keys.push(madeUpKey(keys.length + 1));
    doordash.keys.add(keys.at(-1));
    return keys.at(-1);
  }
  let spare = newKey();
  world.fallback.edit(spare.json);
  let current = newKey();
  /** What the last command said may be deleted, and when. */
  let advice: { key: TestKey; at: number } | undefined;

  async function command(name: string, key?: TestKey) {
    const flags = name === "status" ? "" : ` --check-url ${DOORDASH}${key ? " --key -" : ""}`;
    const { code, stdout, stderr } = await cli(
      `${name} --secret-id ${SECRET_ARN} --json${flags}`,
      key?.json,
    );
    output.push(stdout, stderr);
    if (code !== 0) return stderr;
    const report = JSON.parse(stdout);
    const named = (keyId: string) => keys.find((key) => key.keyId === keyId);
    current = named(report.keyId ?? report.current.keyId) ?? current;
    const old = named(report.previousKeyId ?? report.previous?.keyId);
    advice = report.deletePreviousAfter && { key: old, at: Date.parse(report.deletePreviousAfter) };
  }

  async function rotate(key = newKey()) {
    const replaced = current;
    const [error] = await Promise.all([command("rotate", key), traffic(3000, 3)]);
    if (error) throw new Error(`rotate failed: ${error}`);
    return replaced;
  }

  async function deleteAtOnce(...gone: TestKey[]) {
    for (const key of gone) doordash.keys.delete(key);
    for (const caller of active) call(caller);
    await traffic(8000, 12);
  }

  async function deleteAtThePrintedTime() {
    if (!advice) return;
    await traffic(advice.at - Date.now(), 20);
    if (doordash.keys.delete(advice.key)) doordash.retired.add(advice.key);
    await deleteAtOnce();
  }

  const routine = {
    async "rotate, and delete at the printed time"() {
      await rotate();
      await deleteAtThePrintedTime();
    },
    async "rotate, and delete at once"() {
      await deleteAtOnce(await rotate());
    },
    async "rotate twice, and delete both at once"() {
      const [first, second] = [await rotate(), current];
      await traffic(dice.upTo(2 * MINUTE), 3);
      current = newKey();
      aws.edit(current.json);
      await deleteAtOnce(first, second);
    },
    async "rotate, roll back, and delete what status says"() {
      const original = await rotate();
      await command("rollback");
      if (current !== original) throw new Error("rollback did not return to the replaced key");
      await command("status");
      await deleteAtThePrintedTime();
    },
    async "rotate, and put the old key back"() {
      const original = await rotate();
      await deleteAtOnce(await rotate(original));
    },
    async "get killed, and run it again"() {
      const key = newKey();
      world.operatorLives = dice.upTo(12);
      await command("rotate", key);
      world.operatorLives = Number.POSITIVE_INFINITY;
      await rotate(key);
      await deleteAtThePrintedTime();
    },
    async "rotate during an outage"() {
      await excused(async () => {
        await traffic(MINUTE, 6);
        aws.outage = true;
        await rotate();
        await traffic((20 + dice.upTo(40)) * MINUTE, 25);
        aws.outage = false;
      }, "no token");
      await deleteAtThePrintedTime();
    },
    async "store a malformed version, and mend it"() {
      const newest = steps.every(({ name }) => !name.includes("roll back"));
      await excused(async () => {
        // After two in a row, only the newest key can be told to have been in service.
        for (let n = dice.upTo(newest ? 2 : 1); n >= 0; n--) aws.edit(current.json.slice(0, -9));
        await traffic(dice.upTo(10 * MINUTE), 8);
        const replaced = await rotate();
        if (advice?.key !== replaced) throw new Error("rotate did not name the key in service");
        if (dice.chance(0.5)) await deleteAtOnce(replaced);
      }, "no token");
    },
    async "lose the first deployment for an hour, and the fallback's key meanwhile"() {
      if (!callers.some(({ hasFallback }) => hasFallback)) return;
      active = callers.filter(({ hasFallback }) => hasFallback);
      aws.down = dice.pick(["failing", "silent"]);
      await traffic(30 * MINUTE, 30);
      const old = spare;
      spare = newKey();
      world.fallback.edit(spare.json);
      await deleteAtOnce(old);
      await traffic(30 * MINUTE, 30);
      aws.down = undefined;
      active = callers;
    },
    async "freeze with a call under way"() {
      await traffic(5 * MINUTE, 2);
      for (const caller of callers) call(caller);
      await sleep(dice.upTo(30));
      excuses.push({ from: Date.now(), to: Date.now() });
      vi.setSystemTime(Date.now() + dice.upTo(120 * MINUTE) + 15_000);
      await deleteAtOnce();
    },
  };
  const fatal = {
    async "delete the current key first"() {
      await excused(async () => {
        doordash.keys.delete(current);
        await traffic(4 * MINUTE, 60);
        await rotate();
      });
    },
    async "store a wrong signing secret, and mend it under the same id"() {
      await excused(async () => {
        aws.edit(JSON.stringify({ ...current.stored, signing_secret: madeUpKey(0).signingSecret }));
        await traffic(6 * MINUTE, 10);
        await rotate(current);
      });
    },
  };

  aws.edit(current.json);
  await sleep(MINUTE);
  await traffic(MINUTE, 6);
  for (let n = 0; n < 4; n++) {
    const [name, step] = dice.pick(Object.entries(dice.chance(0.15) ? fatal : routine));
    steps.push({ name, at: Date.now() });
    await step();
    await traffic(MINUTE + dice.upTo(5 * MINUTE), 5);
    await Promise.all(running);
  }

  const failures = calls.filter(({ result }) => result !== 200);
  const broken = failures.filter(
    ({ from, to, result }) =>
      // Reads that both lag and are slow are beyond the promise: they can use up the deadline.
      !(weather.lags && weather.slow && to - from >= 10_000) &&
      !excuses.some(
        (excuse) =>
          from <= excuse.to &&
          to >= excuse.from &&
          // A token that DoorDash takes for expired needs a new one too.
          (!excuse.only || result !== 401 || weather.doordashAheadMs),
      ),
  );
  return { ...world, weather, steps, callers, calls, failures, broken, output };
}
