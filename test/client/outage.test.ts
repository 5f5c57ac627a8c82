// A busy caller whose token function is out of service from the first renewal on.
import { describe, expect, test } from "vitest";
import { onVirtualTime, sleep } from "../simulation/time";
import { setUp, silence, throttled } from "./stubs";

const MARGIN_MS = 30_000;

/** Calls once a second. Gives each call's start, duration, and status or error code. */
async function callSteadily(world, goesOn: () => boolean) {
  const calls = [];
  while (goesOn()) {
    const at = Date.now();
    const result = world.status().catch(({ code }) => code);
    calls.push(result.then((result) => ({ at, result, ms: Date.now() - at })));
    await sleep(1000);
  }
  return Promise.all(calls);
}

async function inAnOutage(ttlSeconds: number, fault) {
  const world = setUp({ ttlSeconds });
  const end = Date.now() + (ttlSeconds - 1) * 1000;
  await world.status();
  const healthy = world.issue.getMockImplementation();
  let from: number;
  world.issue.mockImplementation(() => {
    from ??= Date.now();
    return fault();
  });
  await callSteadily(world, () => from === undefined);
  return { world, from, end, recover: () => world.issue.mockImplementation(healthy) };
}

describe.each([
  [300, 145],
  [1770, 880],
])("with tokens of %i s", (ttlSeconds, outageSeconds) => {
  test.each([
    ["throttles", throttled],
    ["is silent", silence],
  ])(`no call fails for ${outageSeconds} s while the function %s`, (_, fault) =>
    onVirtualTime(async () => {
      const { world, from, end } = await inAnOutage(ttlSeconds, fault);
      const calls = await callSteadily(world, () => Date.now() < end + 5000);
      const failed = calls.find(({ result }) => result !== 200);
      expect(failed.result).toBe("ServiceUnavailable");
      expect((failed.at - from) / 1000).toBeGreaterThan(outageSeconds);
      // The first renewal has held up one call. DoorDash itself takes 50 ms.
      expect(calls.filter(({ at, ms }) => ms > 50 && at < end - MARGIN_MS)).toEqual([]);
    }),
  );

  test("a new token comes within 15 s of the outage's end", () =>
    onVirtualTime(async () => {
      const { world, from, end, recover } = await inAnOutage(ttlSeconds, silence);
      await callSteadily(world, () => Date.now() < from + 60_000);
      world.stored = "b";
      recover();
      await callSteadily(world, () => Date.now() < from + 75_000);
      expect([await world.auth.getToken(), Date.now() < end - MARGIN_MS]).toEqual(["b", true]);
    }));

  test("a healthy function is asked twice in a token's life", () =>
    onVirtualTime(async () => {
      const world = setUp({ ttlSeconds });
      const end = Date.now() + 2 * ttlSeconds * 1000;
      await callSteadily(world, () => Date.now() < end);
      expect(world.issue).toHaveBeenCalledTimes(4);
    }));
});

test("in the token's last 30 s, a call waits for a renewal again, as Lambda may freeze one that none waits for", () =>
  onVirtualTime(async () => {
    const { world, end, recover } = await inAnOutage(300, throttled);
    await sleep(end - 20_000 - Date.now());
    world.stored = "b";
    recover();
    expect(await world.auth.getToken()).toBe("b");
  }));
