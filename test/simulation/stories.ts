// What can happen to a deployment. Each seed plays four of these, one after the other.
import { vi } from "vitest";
import { madeUpKey } from "../stand-ins/keys";
import { sleep } from "./time";

export const MINUTE = 60_000;

/** Plays a time in which the function can read no key. */
async function withoutAKey({ world, traffic }, work: () => Promise<unknown>) {
  // A container whose reads all time out may hold a key that was deleted early, for up to an hour.
  await traffic.flow(60 * MINUTE, 10);
  const from = Date.now();
  await work();
  // A read lags, and the function remembers a failed one for a second.
  world.withoutAKey.push({ from, to: Date.now() + 5000 });
  await traffic.flow(95_000, 12);
}

/** Plays a time that only callers with a fallback can live through. */
async function withAFallback({ traffic }, work: () => Promise<unknown>) {
  await traffic.pause();
  traffic.active = traffic.callers.filter(({ hasFallback }) => hasFallback);
  if (traffic.active.length > 0) await work();
  traffic.active = traffic.callers;
}

/** Lets every caller's token run out. */
const letTokensExpire = () => sleep(31 * MINUTE);

export const ROUTINE = {
  async "rotate, and delete at the printed time"({ operator }) {
    await operator.rotate();
    await operator.deleteAtThePrintedTime();
  },

  async "rotate, and delete at once"({ operator }) {
    await operator.deleteAtOnce(await operator.rotate());
  },

  async "rotate twice, and delete both at once"({ world, operator, traffic }) {
    const [first, second] = [await operator.rotate(), operator.current];
    await traffic.flow(world.dice.upTo(world.dice.pick([2000, 2 * MINUTE])), 3);
    operator.current = operator.newKey();
    world.aws.edit(operator.current.json);
    await operator.deleteAtOnce(first, second);
  },

  async "rotate, roll back, and delete what status says"({ operator }) {
    const original = await operator.rotate();
    await operator.command("rollback");
    if (operator.current !== original) throw new Error("rollback missed the replaced key");
    await operator.command("status");
    await operator.deleteAtThePrintedTime();
  },

  async "rotate, and put the old key back"({ operator }) {
    await operator.rotate();
    await operator.deleteAtOnce(await operator.rollBack());
  },

  async "rotate to a key that DoorDash does not know"({ world, operator, traffic }) {
    const key = operator.newKey();
    world.doordash.keys.delete(key);
    const [error] = await Promise.all([operator.command("rotate", key), traffic.flow(3000, 3)]);
    if (!error || world.aws.stored() === key.json) throw new Error("rotate took a bad key");
  },

  async "get killed, and run it again"({ world, operator }) {
    const key = operator.newKey();
    world.operatorLives = world.dice.upTo(12);
    await operator.command("rotate", key);
    world.operatorLives = Number.POSITIVE_INFINITY;
    await operator.change("rotate", key);
    await operator.deleteAtThePrintedTime();
  },

  async "rotate during an outage"({ world, operator, traffic }) {
    await withoutAKey({ world, traffic }, async () => {
      await traffic.flow(MINUTE, 6);
      world.aws.outage = true;
      await operator.rotate();
      await traffic.flow((20 + world.dice.upTo(40)) * MINUTE, 25);
      world.aws.outage = false;
    });
    await operator.deleteAtThePrintedTime();
  },

  "store a malformed version, and fix it": ({ world, operator, traffic, played }) =>
    withoutAKey({ world, traffic }, async () => {
      const { aws, dice } = world;
      // After two in a row, only the newest key can be told to have been in service.
      const isNewest = played.every(({ name }) => !/roll back|key back|same id/.test(name));
      for (let n = dice.upTo(isNewest ? 2 : 1); n >= 0; n--)
        aws.edit(operator.current.json.slice(0, -9));
      await traffic.flow(dice.upTo(10 * MINUTE), 8);
      const replaced = await operator.rotate(" --force");
      if (operator.advice?.key !== replaced) throw new Error("rotate missed the key in service");
      if (dice.chance(0.5)) await operator.deleteAtOnce(replaced);
    }),

  "revoke the function's access, and give it back": ({ world, traffic }) =>
    withoutAKey({ world, traffic }, async () => {
      const { aws } = world;
      aws.revoked = true;
      // As long as a container keeps its key without a read, and a slow read more.
      await traffic.flow(MINUTE + 5000, 6);
      const logged = aws.log.length;
      await traffic.flow(6 * MINUTE, 15);
      const signs = aws.log.slice(logged).some((line) => line.includes('"Issued"'));
      if (signs) throw new Error("a revoked key went on signing");
      aws.revoked = false;
    }),

  "lose the first deployment, and the fallback's key meanwhile": ({ world, operator, traffic }) =>
    withAFallback({ traffic }, async () => {
      const { aws, dice } = world;
      aws.down = dice.pick(["failing", "silent"]);
      await traffic.flow(30 * MINUTE, 30);
      await operator.deleteAtOnce(operator.replaceTheSpare());
      await traffic.flow(30 * MINUTE, 30);
      // It comes back slower than the fallback, whose key changes once more.
      Object.assign(aws, { down: undefined, delayMs: 300 });
      await traffic.flow(dice.upTo(5 * MINUTE), 10);
      await operator.deleteAtOnce(operator.replaceTheSpare());
      aws.delayMs = 0;
    }),

  "let the first deployment be slow while the fallback's key is dead": ({
    world,
    operator,
    traffic,
  }) =>
    withAFallback({ traffic }, async () => {
      // Slow reads as well would be beyond the promise.
      if (world.weather.slow || world.weather.fails) return;
      world.aws.delayMs = 3600;
      world.doordash.keys.delete(operator.spare);
      await traffic.flow(10 * MINUTE, 30);
      await traffic.pause();
      world.aws.delayMs = 0;
      operator.replaceTheSpare();
    }),

  async "let the function be slow, with bursts of calls"({ world, traffic }) {
    // Slow reads as well would be beyond the promise.
    world.aws.delayMs = world.weather.slow || world.weather.fails ? 0 : 600 + world.dice.upTo(1500);
    await letTokensExpire();
    await traffic.burst();
    await traffic.flow(4 * MINUTE, 120);
    await traffic.pause();
    world.aws.delayMs = 0;
  },

  async "throttle a request, and answer the next one late"({ world, traffic }) {
    if (world.weather.slow || world.weather.fails) return;
    for (const caller of traffic.callers) {
      await letTokensExpire();
      // Longer than half the deadline, which is all that a first attempt gets.
      Object.assign(world.aws, { next: ["a 429"], delayMs: 5500 + world.dice.upTo(2500) });
      traffic.call(caller);
      await traffic.pause();
      Object.assign(world.aws, { next: [], delayMs: 0 });
    }
  },

  "let the first deployment fall silent in a burst": ({ world, traffic }) =>
    withAFallback({ traffic }, async () => {
      const { aws, dice } = world;
      await letTokensExpire();
      const burst = traffic.burst();
      await sleep(dice.upTo(dice.pick([1, 100, 3000])));
      aws.down = "silent";
      await burst;
      await traffic.flow(4 * MINUTE, 120);
      await traffic.pause();
      aws.down = undefined;
    }),

  async "freeze with a call under way"({ world, operator, traffic }) {
    await traffic.flow(5 * MINUTE, 2);
    for (const caller of traffic.callers) traffic.call(caller);
    await sleep(world.dice.upTo(30));
    world.frozenAt.push(Date.now());
    vi.setSystemTime(Date.now() + world.dice.upTo(120 * MINUTE) + 15_000);
    await operator.deleteAtOnce();
  },
};

/** In these, DoorDash rejects the current key's tokens for a while. */
export const TROUBLED = {
  async "delete the current key first"({ world, operator, traffic }) {
    world.doordash.keys.delete(operator.current);
    // Callers may still be on an older key that works.
    await traffic.flow(3 * MINUTE, 30);
    await traffic.flow(4 * MINUTE, 90);
    await operator.rotate();
    await traffic.flow(95_000, 20);
  },

  "lose the first deployment's key, and let it fall silent in the search": ({
    world,
    operator,
    traffic,
  }) =>
    withAFallback({ traffic }, async () => {
      const { aws, dice, doordash, weather } = world;
      if (weather.slow || weather.fails) return;
      await letTokensExpire();
      traffic.active = [dice.pick(traffic.active)];
      traffic.call();
      await traffic.pause(10_000);
      doordash.keys.delete(operator.current);
      Object.assign(aws, { next: Array(dice.upTo(5)).fill("an answer"), down: "silent" });
      await traffic.burst();
      await traffic.pause();
      Object.assign(aws, { next: [], down: undefined });
      await operator.rotate();
      await traffic.flow(95_000, 12);
    }),

  "let the first deployment be silent while the fallback's key is dead": ({
    world,
    operator,
    traffic,
  }) =>
    withAFallback({ traffic }, async () => {
      await letTokensExpire();
      world.aws.down = "silent";
      world.doordash.keys.delete(operator.spare);
      await traffic.flow(30_000, 60);
      world.hopeless.push({ from: Date.now(), to: Date.now() + 30_000 });
      await traffic.flow(30_000, 60);
      await traffic.pause();
      world.aws.down = undefined;
      operator.replaceTheSpare();
      await traffic.flow(95_000, 12);
    }),

  async "store a wrong signing secret, and fix it under the same id"({ world, operator, traffic }) {
    const { current } = operator;
    world.aws.edit(
      JSON.stringify({ ...current.stored, signing_secret: madeUpKey(0).signingSecret }),
    );
    await traffic.flow(6 * MINUTE, 10);
    await operator.rollBack();
    await traffic.flow(95_000, 12);
  },

  async "meet addresses that answer 401 for a good key, and replace it"({
    world,
    operator,
    traffic,
  }) {
    const meet = () => {
      const path = world.dice.pick(["/refuses-all", "/redirects"]);
      for (const caller of traffic.callers) traffic.call(caller, path);
    };
    meet();
    await traffic.flow(world.dice.upTo(12_000), 8);
    const replaced = await operator.rotate();
    if (world.dice.chance(0.5)) meet();
    await traffic.flow(world.dice.upTo(1000), 2);
    await operator.deleteAtOnce(replaced);
  },
};
