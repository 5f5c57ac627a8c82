// The CLI loads this when it first needs it, and the clock would run on meanwhile.
import "../../lib/cli/aws/lookups";
import { SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { vi } from "vitest";
import * as profiles from "../../lib/cli/aws/profiles";
import { deployment, type Weather } from "./aws";
import { doordash } from "./doordash";
import { replace, seedDice, seedLuck } from "./time";

const WEATHERS: Weather[] = [
  { lags: true },
  { slow: true },
  { fails: true },
  { lags: true, fails: true },
  { lags: true, slow: true },
  { doordashAheadMs: 45_000, lags: true },
];

export type World = ReturnType<typeof createWorld>;

/** @param client is `lib/client`, of today or of an earlier commit */
export function createWorld(seed: number, client) {
  // Only the stories and the traffic throw these, so no client can change what is played.
  const dice = seedDice(seed);
  const weather = WEATHERS[seed % WEATHERS.length];
  const world = {
    client,
    dice,
    weather,
    aws: deployment(seedLuck(seed, "aws"), weather),
    fallback: deployment(seedLuck(seed, "fallback"), weather),
    doordash: doordash(seedLuck(seed, "doordash"), weather),
    /** The operator's process dies after so many more calls to AWS. */
    operatorLives: Number.POSITIVE_INFINITY,
    /** Times in which the first deployment had no key that it could read. */
    withoutAKey: [] as { from: number; to: number }[],
    /** Times in which every client has long seen that no deployment has a good token to give. */
    hopeless: [] as { from: number; to: number }[],
    frozenAt: [] as number[],
    /** Rules that were seen to be broken along the way. */
    faults: [] as string[],
    hasAWorkingKey: ({ stored }) => [...world.doordash.keys].some(({ json }) => json === stored()),
  };
  // The product draws its jitter from this.
  replace(Math, "random", seedLuck(seed, "product")("jitter").random);
  // The clock would run on while the CLI reads AWS's config files.
  vi.spyOn(profiles, "readProfiles").mockResolvedValue({});
  replace(globalThis, "fetch", world.doordash.fetch);
  replace(SecretsManagerClient.prototype, "send", async (command, options) => {
    if (world.operatorLives-- <= 0) throw new Error("A killed process reaches no one.");
    return world.aws.send(command, options);
  });
  return world;
}
