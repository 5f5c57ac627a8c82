import jwt from "jsonwebtoken";
import { KEY } from "./rig.mjs";

export const ROUNDS = Number(process.env.ROUNDS ?? 31);

/** Runs each contender in a new process in each round, in rotating order. Gives the quartiles. */
export async function race(rig, contenders, task) {
  const reports = contenders.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (let turn = 0; turn < contenders.length; turn++) {
      const index = (round + turn) % contenders.length;
      const { bundle, coldFunction } = contenders[index];
      if (coldFunction) await rig.standBy(coldFunction);
      const { token, ...report } = (await rig.runContainer(bundle, { task })).report;
      jwt.verify(token, Buffer.from(KEY.signing_secret, "base64url"), { audience: "doordash" });
      reports[index].push(report);
    }
  }
  return contenders.map((contender, index) => {
    const quartiles = (measure) => {
      const sorted = reports[index].map((report) => report[measure]).sort((a, b) => a - b);
      const [low, median, high] = [1, 2, 3].map((n) => sorted[Math.round(((ROUNDS - 1) * n) / 4)]);
      return [measure, { low, median, high }];
    };
    return { ...contender, ...Object.fromEntries(Object.keys(reports[index][0]).map(quartiles)) };
  });
}

export function printTable(heads, rows) {
  const lines = [heads, heads.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  console.log(`\n${lines.join("\n")}`);
}

/** Each cell is the ratio to the best peer, then the median and its quartiles. */
export function printRace(title, results, measures) {
  const number = (value) => value.toFixed(value < 100 ? 1 : 0);
  const cell = (result, measure) => {
    const { low, median, high } = result[measure];
    const best = Math.min(
      ...results.filter(({ peer }) => peer).map((peer) => peer[measure].median),
    );
    return `**${(median / best).toFixed(2)}** ${number(median)} (${number(low)}–${number(high)})`;
  };
  printTable(
    [title, ...Object.values(measures)],
    results.map((result) => [
      result.name,
      ...Object.keys(measures).map((name) => cell(result, name)),
    ]),
  );
}
