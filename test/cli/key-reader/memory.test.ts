// Nothing that is kept for each word may grow with the names of the sections around it.
import { expect, test } from "vitest";
import { startAws } from "../../stand-ins/aws";
import { NEW, OLD } from "../../stand-ins/keys";
import { BUILT_CLI, execute } from "../../stand-ins/processes";

const inLittleMemory = (args: string, input = "") =>
  execute(process.execPath, ["--max-old-space-size=128", BUILT_CLI, ...args.split(" ")], { input });

/** The key, and then 30 nested sections of long names that are full of this entry, up to 64 KiB. */
function crowded(key: string, entry: (n: number) => string) {
  let text = `${key}\n`;
  for (let depth = 0; depth < 30; depth++)
    text += `${" ".repeat(depth)}${"long_".repeat(200)}name:\n`;
  text += " ".repeat(30);
  for (let n = 0; text.length < 65_400; n++) text += entry(n);
  return text;
}

test.each([
  ["short words", () => "a "],
  ["words that may switch a stage", () => "1 "],
  ["names of a key's field", () => "secret=1,"],
])("a file with many %s in deep sections is read in 128 MB", async (_, entry) => {
  expect(await inLittleMemory("token --key -", crowded(OLD.json, entry))).toMatchObject({
    code: 0,
  });
  const { code, stderr } = await inLittleMemory("token --key -", crowded("", entry));
  expect([code, stderr.slice(0, 99)]).toEqual([
    1,
    expect.stringMatching(/is missing|no access key/),
  ]);
});

test("a stored version with many values under a long name is compared in 128 MB", async () => {
  const aws = await startAws();
  const others = { [`${"long_".repeat(6000)}name`]: Array(15_000).fill(1) };
  for (const { stored } of [OLD, NEW]) await aws.store(JSON.stringify({ ...stored, ...others }));
  expect(await inLittleMemory("rollback --env sandbox --skip-check")).toMatchObject({ code: 0 });
});

const LONG = "long_".repeat(6000);
const nested = (name: string, list: string) =>
  `${`{"${name}":`.repeat(97)}[${list}1]${"}".repeat(97)}`;

test.each([
  ["lines under a long heading", `${OLD.json}\n${LONG}name:\n${"a=1\n".repeat(8000)}`],
  ["fields under a long heading", `${LONG}name:\n${"keyid=\n".repeat(5000)}`],
  ["values in deep sections", nested("a".repeat(23), "1,".repeat(31_000))],
  ["fields in deep sections", nested(`\u0436${"a".repeat(190)}`, '{"keyid":1},'.repeat(3800))],
])("a stored version with many %s is replaced in 128 MB", async (_, value) => {
  const aws = await startAws();
  for (const version of [NEW.json, value]) await aws.store(version);
  const { code } = await inLittleMemory("rollback --env sandbox --skip-check --force");
  expect(code).toBe(0);
});
