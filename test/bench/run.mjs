// npm run bench. With `-- --chart` it also redraws docs/performance.svg.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { build } from "esbuild";
import jwt from "jsonwebtoken";
import { buildFunction, FUNCTION_BUILD } from "../../scripts/build-function.mjs";
import { drawChart } from "./chart.mjs";
import { KEY, startRig } from "./rig.mjs";

const ROUNDS = 31;
const OURS = resolve("dist/lambda/index.js");
const MEASURES = {
  cold: "Cold, ms",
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
  const trimmed = join(folder, "trimmed.js");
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

async function race(rig, contenders) {
  const reports = contenders.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (let turn = 0; turn < contenders.length; turn++) {
      const index = (round + turn) % contenders.length;
      const { report, reads } = await rig.runContainer(contenders[index].bundle);
      jwt.verify(report.token, Buffer.from(KEY.signing_secret, "base64url"), {
        audience: "doordash",
      });
      assert.equal(reads, 1);
      reports[index].push(report);
    }
  }
  return contenders.map((contender, index) => {
    const quartiles = (measure) => {
      const sorted = reports[index].map((report) => report[measure]).sort((a, b) => a - b);
      const [low, median, high] = [1, 2, 3].map((n) => sorted[Math.round(((ROUNDS - 1) * n) / 4)]);
      return [measure, { low, median, high }];
    };
    return {
      ...contender,
      ...Object.fromEntries([...Object.keys(MEASURES), "load"].map(quartiles)),
    };
  });
}

function printTable(heads, rows) {
  const lines = [heads, heads.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  console.log(`\n${lines.join("\n")}`);
}

function printRace(results) {
  const measures = Object.keys(MEASURES);
  const number = (value) => value.toFixed(value < 100 ? 1 : 0);
  const spread = ({ low, median, high }) => `${number(median)} (${number(low)}–${number(high)})`;
  const best = (measure) =>
    Math.min(...results.filter(({ peer }) => peer).map((peer) => peer[measure].median));
  const table = (title, cell) =>
    printTable(
      [title, ...Object.values(MEASURES)],
      results.map((result) => [result.name, ...measures.map((measure) => cell(result, measure))]),
    );
  table("Median (quartiles)", (result, measure) => spread(result[measure]));
  table("Ratio to the best peer", (result, measure) =>
    (result[measure].median / best(measure)).toFixed(2),
  );
  console.log(
    `\nOf doordash-jwt's cold time, ${spread(results[0].load)} ms is loading the bundle.`,
  );
}

async function soak(rig) {
  const checkpoints = [100_000, 1_000_000];
  const { report } = await rig.runContainer(OURS, { checkpoints, requestsPerSecond: 5000 });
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
      const plan = { checkpoints: [requests], requestsPerSecond: requests / (minutes * 60) };
      reads += (await rig.runContainer(OURS, plan)).reads;
    }
    rows.push([containers, minutes, requests, reads]);
    assert.ok(reads <= containers * minutes * 1.2, "Reads grow with requests.");
  }
  printTable(["Containers", "Minutes", "Requests each", "Reads of the secret"], rows);
}

const folder = mkdtempSync(join(tmpdir(), "doordash-jwt-bench-"));
const rig = await startRig(folder);
try {
  console.log(
    `Node ${rig.version}, ${cpus().length} × ${cpus()[0].model}, ${ROUNDS} interleaved rounds.`,
  );
  const results = await race(rig, await buildContenders(folder));
  printRace(results);
  if (process.argv.includes("--chart")) {
    writeFileSync("docs/performance.svg", drawChart(results, MEASURES));
  }
  await soak(rig);
  await countReads(rig);
} finally {
  rig.stop();
  rmSync(folder, { recursive: true });
}
