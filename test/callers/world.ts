import { spawn } from "node:child_process";
import { appendFileSync, statSync } from "node:fs";
import { createInterface } from "node:readline";
import { expect, onTestFinished } from "vitest";
import { startAws, urlEvent } from "../stand-ins/aws";
import { startContainer } from "../stand-ins/container";
import { startDoorDash } from "../stand-ins/doordash";
import { NEW, OLD, TOKEN_MARK } from "../stand-ins/keys";
import { scratchFile } from "../stand-ins/processes";
import { refusal } from "../stand-ins/secrets-manager";

/** A driver, DoorDash, and three containers of the built function that take turns, on one clock. */
export async function startWorld([program, ...args]: string[], env = {}) {
  const clock = scratchFile("");
  const seconds = () => statSync(clock).size;
  const aws = await startAws();
  await aws.store(OLD.json);
  const doordash = await startDoorDash(OLD, NEW);
  const containers = [1, 2, 3].map(() => startContainer(aws.environment));
  await Promise.all(containers.map(({ ready }) => ready));
  const startedAt = Date.now();
  Object.defineProperty(doordash, "aheadMs", {
    get: () => startedAt + (seconds() + world.doordashAheadSeconds) * 1000 - Date.now() + 999,
  });

  let turn: Promise<unknown> = Promise.resolve();
  function inTheNextContainer(event: unknown) {
    const container = containers[world.asked.length % containers.length];
    turn = turn.then(() => {
      container.now = startedAt + seconds() * 1000;
      return container.call(event);
    });
    return turn;
  }

  aws.intercept = async ({ action, input }, proceed) => {
    if (action.startsWith("secretsmanager:")) {
      return world.failingReads-- > 0 ? refusal("SomethingPassing") : proceed();
    }
    world.asked.push({ at: seconds(), ...input });
    const instead = await world.beforeAnswering?.();
    if (instead) return instead;
    if (action === "lambda:InvokeFunction")
      return { status: 200, body: await inTheNextContainer(input) };
    const answer = await inTheNextContainer(urlEvent("POST", { body: JSON.stringify(input) }));
    return { status: answer.statusCode, body: JSON.parse(answer.body) };
  };

  const driver = spawn(program, args, {
    env: {
      ...process.env,
      AWS_DEFAULT_REGION: "us-east-1",
      CLOCK_FILE: clock,
      TOKEN_URL: `${aws.url}/`,
      ...env,
    },
  });
  onTestFinished(() => void driver.kill());
  let stderr = "";
  driver.stderr.on("data", (text) => {
    stderr += text;
  });
  const lines = createInterface(driver.stdout)[Symbol.asyncIterator]();

  const world = {
    aws,
    doordash,
    /** Each request to the function, and its time. */
    asked: [],
    failingReads: 0,
    doordashAheadSeconds: 0,
    /** May delay the function's answer, or give another in its place. */
    beforeAnswering: undefined,
    wait: (time: number) => appendFileSync(clock, ".".repeat(time)),
    /** Each call's status or error. No output may hold a token. */
    async post(calls = 1, patienceMs = -1) {
      driver.stdin.write(`${doordash.url}/deliveries ${calls} ${patienceMs}\n`);
      const results = [];
      while (results.length < calls) results.push((await lines.next()).value ?? `Ended: ${stderr}`);
      expect(results.join() + stderr).not.toContain(TOKEN_MARK);
      return results;
    },
    /** The leaked key is replaced, and deleted at DoorDash at once. */
    async leak() {
      await aws.store(NEW.json);
      doordash.keys.delete(OLD);
    },
  };
  return world;
}
