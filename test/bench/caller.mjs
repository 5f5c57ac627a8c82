// A caller's cold start, from loading its module to DoorDash's first answer.
import { resolve } from "node:path";
import { build } from "esbuild";
import { printRace, race } from "./race.mjs";

const MEASURES = {
  default: "Default, ms",
  tuned: "Tuned, ms",
  shaken: "Tuned and shaken, ms",
};
// As NodejsFunction builds: by default, with minify and bundleAwsSDK, and with mainFields as well.
const PLAIN = { bundle: true, platform: "node", target: "node24" };
const BUILDS = {
  default: { ...PLAIN, external: ["@aws-sdk/*", "@smithy/*"] },
  tuned: { ...PLAIN, minify: true },
  shaken: { ...PLAIN, minify: true, mainFields: ["module", "main"] },
};
const CALLERS = [
  { name: "doordash-jwt", source: "doordash-jwt" },
  {
    name: "doordash-jwt, function cold too",
    source: "doordash-jwt",
    coldFunction: resolve("dist/lambda/index.mjs"),
  },
  { name: "Holds the key: Powertools + jose", source: "holds-the-key", peer: true },
  { name: "Invokes with the SDK", source: "sdk-invoke" },
  { name: "Invokes with aws4fetch", source: "aws4fetch" },
  { name: "Unsigned invoke over https", source: "bare-invoke" },
  { name: "Floor: DoorDash alone", source: "floor" },
];

export async function benchCallers(rig) {
  const contenders = [];
  for (const { source, coldFunction } of CALLERS) {
    for (const [way, options] of Object.entries(BUILDS)) {
      // It has to lie where Node finds the packages that it requires.
      const bundle = resolve(`test/bench/node_modules/.cache/${source}-${way}.js`);
      await build({
        ...options,
        entryPoints: [`test/bench/callers/${source}.mjs`],
        outfile: bundle,
      });
      contenders.push({ bundle, coldFunction });
    }
  }
  const times = await race(rig, contenders, "start");
  const ways = Object.keys(BUILDS);
  const results = CALLERS.map((caller, n) => ({
    ...caller,
    ...Object.fromEntries(ways.map((way, column) => [way, times[n * ways.length + column].cold])),
  }));
  printRace("Caller", results, MEASURES);
  const loads = ways.map((way, column) => `${times[column].load.median.toFixed(0)} ms ${way}`);
  console.log(`\nOf doordash-jwt's time, loading the bundle takes ${loads.join(", ")}.`);
}
