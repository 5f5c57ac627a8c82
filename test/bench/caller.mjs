// A caller's cold start, from loading its module to DoorDash's first answer.
import { resolve } from "node:path";
import { build } from "esbuild";
import { FUNCTION_BUILD } from "../../scripts/build-function.mjs";
import { printRace, race } from "./race.mjs";

export const MEASURES = { default: "Built by default, ms", tuned: "Tuned, ms" };
const BUILDS = {
  // As NodejsFunction builds, leaving the SDK to the runtime.
  default: {
    bundle: true,
    platform: "node",
    target: "node24",
    external: ["@aws-sdk/*", "@smithy/*"],
  },
  tuned: FUNCTION_BUILD,
};
const CALLERS = [
  { name: "doordash-jwt", source: "doordash-jwt" },
  { name: "Holds the key: Powertools + jose", source: "holds-the-key", peer: true },
  { name: "Invokes with the SDK", source: "sdk-invoke" },
  { name: "Invokes with aws4fetch", source: "aws4fetch" },
  { name: "Unsigned invoke over https", source: "bare-invoke" },
  { name: "Floor: DoorDash alone", source: "floor" },
];

export async function benchCallers(rig) {
  const contenders = [];
  for (const { source } of CALLERS) {
    for (const [way, options] of Object.entries(BUILDS)) {
      // It has to lie where Node finds the packages that it requires.
      const bundle = resolve(`test/bench/node_modules/.cache/${source}-${way}.js`);
      await build({
        ...options,
        entryPoints: [`test/bench/callers/${source}.mjs`],
        outfile: bundle,
      });
      contenders.push({ bundle });
    }
  }
  const times = await race(rig, contenders, "start");
  const results = CALLERS.map((caller, n) => ({
    ...caller,
    default: times[2 * n].cold,
    tuned: times[2 * n + 1].cold,
  }));
  printRace("Caller", results, MEASURES);
  const [plain, tuned] = times.map(({ load }) => load.median.toFixed(1));
  console.log(
    `\nLoading doordash-jwt's caller takes ${plain} ms by default, and ${tuned} ms tuned.`,
  );
  return results;
}
