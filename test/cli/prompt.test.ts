import { PassThrough } from "node:stream";
import { expect, test, vi } from "vitest";
import { confirm } from "../../lib/cli/terminal/prompt";
import { cli } from "../stand-ins/cli";
import { judge } from "../stand-ins/doordash";
import { OLD } from "../stand-ins/keys";

const PORTAL = JSON.stringify(OLD.stored, null, 2).replaceAll("\n", "\r");

/** Types each burst a second after the last, and checks that the prompt stayed open for them all. */
async function type(...bursts: string[]) {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  const stdin = Object.assign(new PassThrough(), { isTTY: true, setRawMode: vi.fn() });
  const running = cli("token", stdin);
  while (stdin.setRawMode.mock.calls.length === 0) await new Promise(setImmediate);
  for (const burst of bursts) {
    await new Promise(setImmediate);
    expect(stdin.setRawMode.mock.calls).toEqual([[true]]);
    stdin.write(burst);
    await new Promise(setImmediate);
    vi.advanceTimersByTime(1000);
  }
  const result = await running;
  expect(stdin.setRawMode).toHaveBeenLastCalledWith(false);
  return result;
}

test.each([
  ["the portal's lines", [PORTAL, "\r"]],
  ["a paste that arrives a line at a time", `${PORTAL}\r`.split(/(?<=\r)/)],
  ["a bracketed paste", [`\x1b[200~${PORTAL}\x1b[201~`, "\r"]],
  [
    "typed lines, with a correction",
    [
      `key_id=${OLD.keyId}x\x7f\r`,
      `developer_id=${OLD.developerId}\r`,
      `signing_secret=${OLD.signingSecret}\r`,
    ],
  ],
])("takes %s without showing them", async (_, bursts) => {
  expect(judge((await type(...bursts)).stdout.trim(), [OLD])).toBe(OLD);
});

test.each([
  [[`${OLD.signingSecret}\r`, "\r"], "no access key here"],
  [["{", "\x03"], "Cancelled"],
])("ends on an empty line or Ctrl-C: %j", async (bursts, message) => {
  expect(await type(...bursts)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(message),
  });
});

test("the cursor stays beside [y/N] after a question that is longer than a line", async () => {
  const [stdin, echo] = [new PassThrough().end("y\r"), vi.fn()];
  expect(await confirm("Sure? ".repeat(40), { stdin, stderr() {}, echo })).toBe(true);
  const columns = [...echo.mock.calls.join("").matchAll(/\[(\d+)G/g)].map(([, n]) => Number(n));
  expect(Math.max(...columns)).toBe("[y/N] ".length + 1);
});
