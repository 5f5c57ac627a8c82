import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { contentsOf } from "../../lib/rotation/contents";
import { startAws } from "../stand-ins/aws";
import { cli } from "../stand-ins/cli";
import { stopClock } from "../stand-ins/clock";
import { NEW, OLD } from "../stand-ins/keys";
import { BUILT_CLI, outputOf } from "../stand-ins/processes";

const longNumber = fc.bigInt({ min: -(10n ** 30n), max: 10n ** 30n }).map(String);
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 6 },
    longNumber,
    fc.json({ maxDepth: 1 }),
    fc.constant(OLD.json),
    tie("json").map((inner) => JSON.stringify(inner)),
    fc.array(tie("json"), { maxLength: 3 }).map((items) => `[${items}]`),
    tie("json").map((inner) => `{"name":${inner}}`),
  ),
}));

test("any value is read with a bounded amount of parsing, and keeps its name", () => {
  const { parse } = JSON;
  let parsed = 0;
  const spy = vi.spyOn(JSON, "parse").mockImplementation((text) => {
    parsed += text.length;
    // A reader that never ends must fail this test, and not its process.
    if (parsed > 200_000) throw new Error("Too much work.");
    return parse(text);
  });
  const property = fc.property(json, fc.nat(), (value, cut) => {
    const text = `{"other":${value}}`;
    for (const version of [text, text.slice(0, cut % text.length), value]) {
      parsed = 0;
      const items = contentsOf(version);
      spy.mockClear();
      expect(parsed).toBeLessThanOrEqual(10 * version.length);
      if (version === text)
        expect(new Set(items.map(({ path }) => path[0]))).toEqual(new Set(["other"]));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500, endOnFailure: true });
});

test("JSON that is nested 30,000 deep is still reported", () => {
  const text = `{"other":${"[".repeat(30_000)}1${"]".repeat(30_000)}}`;
  expect(contentsOf(text)).toMatchObject([{ path: ["other"] }]);
});

test("a key beside a long number can be replaced and brought back", async () => {
  stopClock();
  const aws = await startAws();
  const stored = JSON.stringify({ app_id: "1234567890123456", ...OLD.stored });
  await aws.store(stored);
  const rotate = "rotate --env sandbox --skip-check --key -";
  expect(await cli(rotate, NEW.json)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("app_id"),
  });
  // An overflow of the stack can abort a process, so this runs in one of its own.
  const args = [BUILT_CLI, ...rotate.split(" "), "--force"];
  await outputOf(process.execPath, args, { input: NEW.json });
  expect((await cli("rollback --env sandbox --skip-check")).code).toBe(0);
  expect((await aws.stages()).current).toBe(stored);
});
