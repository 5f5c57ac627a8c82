// npm run bench. `-- callers` or `-- function` runs one half.
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { benchCallers } from "./caller.mjs";
import { benchFunction } from "./function.mjs";
import { ROUNDS } from "./race.mjs";
import { startRig } from "./rig.mjs";

const given = (word) => process.argv.includes(word);
const folder = mkdtempSync(join(tmpdir(), "doordash-jwt-bench-"));
const rig = await startRig(folder);
try {
  console.log(
    `Node ${rig.version}, ${cpus().length} × ${cpus()[0].model}, ${ROUNDS} interleaved rounds.`,
  );
  if (!given("function")) await benchCallers(rig);
  if (!given("callers")) await benchFunction(rig, folder);
} finally {
  rig.stop();
  rmSync(folder, { recursive: true });
}
