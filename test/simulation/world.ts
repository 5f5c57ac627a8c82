// The CLI loads this when it first needs it, and the clock would run on meanwhile.
import "../../lib/cli/aws/lookups";
import { SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { deployment, type Weather } from "./aws";
import { doordash } from "./doordash";
import { replace, seedDice } from "./time";

const WEATHERS: Weather[] = [
  { lags: true },
  { slow: true },
  { fails: true },
  { lags: true, fails: true },
  { lags: true, slow: true },
  { doordashAheadMs: 45_000, lags: true },
];

export type World = ReturnType<typeof createWorld>;

export function createWorld(seed: number) {
  const dice = seedDice(seed);
  const weather = WEATHERS[seed % WEATHERS.length];
  const world = {
    dice,
    weather,
    aws: deployment(dice, weather),
    fallback: deployment(dice, weather),
    doordash: doordash(dice, weather),
    /** The operator's process dies after so many more calls to AWS. */
    operatorLives: Number.POSITIVE_INFINITY,
    /** Times in which the first deployment had no key that it could read. */
    withoutAKey: [] as { from: number; to: number }[],
    frozenAt: [] as number[],
    /** Rules that were seen to be broken along the way. */
    faults: [] as string[],
    hasAWorkingKey: ({ stored }) => [...world.doordash.keys].some(({ json }) => json === stored()),
  };
  replace(globalThis, "fetch", world.doordash.fetch);
  replace(SecretsManagerClient.prototype, "send", async (command, options) => {
    if (world.operatorLives-- <= 0) throw new Error("A killed process reaches no one.");
    return world.aws.send(command, options);
  });
  return world;
}
