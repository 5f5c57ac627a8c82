// The function beside other handlers, and under load.
import assert from "node:assert/strict";
import { join, resolve } from "node:path";
import { build } from "esbuild";
import { buildFunction, FUNCTION_BUILD } from "../../scripts/build-function.mjs";
import { printRace, printTable, race } from "./race.mjs";

const OURS = resolve("dist/lambda/index.mjs");
const MEASURES = {
  cold: "Cold, ms",
  first: "First request, ms",
  warm: "Warm, µs",
  fresh: "Warm, no reuse, µs",
  memory: "RSS, MB",
};

async function buildContenders(folder) {
  const source = (name) => `test/bench/peers/${name}.mjs`;
  const built = async (name, outfile = join(folder, `${name}.js`), options = {}) => {
    await build({ ...FUNCTION_BUILD, entryPoints: [source(name)], outfile, ...options });
    return outfile;
  };
  // It has to lie where Node finds the packages that it requires.
  const unbundled = resolve("test/bench/node_modules/.cache/vendor-recipe.js");
  const trimmed = join(folder, "trimmed.mjs");
  await buildFunction(source("powertools-jose"), trimmed);
  return [
    { name: "doordash-jwt", bundle: OURS },
    { name: "Powertools + jose", peer: true, bundle: await built("powertools-jose") },
    { name: "middy + fast-jwt", peer: true, bundle: await built("middy-fast-jwt") },
    {
      name: "Vendor's recipe, unbundled",
      bundle: await built("vendor-recipe", unbundled, { packages: "external" }),
    },
    { name: "Powertools + jose, our trim", bundle: trimmed },
    { name: "Floor: https + HMAC", bundle: await built("floor") },
  ];
}

async function soak(rig) {
  const checkpoints = [100_000, 1_000_000];
  const { report } = await rig.runContainer(OURS, {
    task: "soak",
    checkpoints,
    requestsPerSecond: 5000,
  });
  printTable(
    ["Requests, through every ttl", "Heap after GC, MB", "RSS, MB"],
    report.map(({ requests, heap, rss }) => [requests, heap.toFixed(1), rss.toFixed(1)]),
  );
  assert.ok(report[1].heap < report[0].heap * 1.25, "The heap grows with requests.");
  assert.ok(report[1].rss < report[0].rss * 1.25, "The process grows with requests.");
}

async function countReads(rig) {
  const rows = [];
  for (const [containers, minutes, requests] of [
    [1, 10, 2000],
    [1, 10, 20_000],
    [1, 20, 2000],
    [3, 10, 2000],
  ]) {
    let reads = 0;
    for (let n = 0; n < containers; n++) {
      const plan = {
        task: "soak",
        checkpoints: [requests],
        requestsPerSecond: requests / (minutes * 60),
      };
      reads += (await rig.runContainer(OURS, plan)).reads;
    }
    rows.push([containers, minutes, requests, reads]);
    assert.ok(reads <= containers * minutes * 1.2, "Reads grow with requests.");
  }
  printTable(["Containers", "Minutes", "Requests each", "Reads of the secret"], rows);
}

export async function benchFunction(rig, folder) {
  printRace("Handler", await race(rig, await buildContenders(folder), "serve"), MEASURES);
  await soak(rig);
  await countReads(rig);
}
