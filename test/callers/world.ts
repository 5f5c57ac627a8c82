import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { on } from "node:events";
import { appendFileSync, statSync } from "node:fs";
import { createInterface } from "node:readline";
import { expect, onTestFinished } from "vitest";
import { startAws, urlEvent } from "../stand-ins/aws";
import { startContainer } from "../stand-ins/container";
import { startDoorDash } from "../stand-ins/doordash";
import { NEW, OLD, TOKEN_MARK } from "../stand-ins/keys";
import { scratchFile } from "../stand-ins/processes";
import { refusal } from "../stand-ins/secrets-manager";

export const OK = ["200"];
export const NEVER = new Promise(() => {});
export const all = (calls: number, result: unknown) => Array(calls).fill(result);
export const failure = (text: string) => expect.stringContaining(text);

/** A driver, DoorDash, and three containers of the built function that take turns, on one clock. */
export async function startWorld([program, ...args]: string[], settings = {}) {
  const clock = scratchFile("");
  const seconds = () => statSync(clock).size;
  const aws = await startAws(undefined, settings);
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

  async function answerOfTheFunction(action: string, input: object) {
    if (action === "lambda:InvokeFunction")
      return { status: 200, body: await inTheNextContainer(input) };
    const answer = await inTheNextContainer(urlEvent("POST", { body: JSON.stringify(input) }));
    return { status: answer.statusCode, body: JSON.parse(answer.body) };
  }

  aws.intercept = async ({ action, input, response }, proceed) => {
    if (action.startsWith("secretsmanager:")) {
      return world.failingReads-- > 0 ? refusal("SomethingPassing") : proceed();
    }
    world.asked.push({ at: seconds(), ...input });
    const instead = await world.beforeAnswering?.(response);
    if (instead) return instead;
    const answer = await answerOfTheFunction(action, input);
    await world.onTheWayBack?.(input);
    return answer;
  };

  const driver = spawn(program, args, {
    env: {
      ...process.env,
      AWS_DEFAULT_REGION: "us-east-1",
      CLOCK_FILE: clock,
      TOKEN_URL: `${aws.url}/`,
    },
    detached: true,
  });
  // PHP's workers are processes of their own, in the driver's group.
  onTestFinished(() => void (driver.exitCode ?? process.kill(-driver.pid)));
  let stderr = "";
  driver.stderr.on("data", (text) => {
    stderr += text;
  });
  const lines = createInterface(driver.stdout);

  const world = {
    aws,
    doordash,
    /** Each request to the function, and its time. */
    asked: [],
    failingReads: 0,
    doordashAheadSeconds: 0,
    /** May delay the function's answer, or give another in its place. */
    beforeAnswering: undefined,
    /** May delay an answer that a container has already made. */
    onTheWayBack: undefined,
    seconds,
    wait: (time: number) => appendFileSync(clock, ".".repeat(time)),
    /** Each call's status or error. No output may hold a token. */
    async post(calls = 1, way = "plain") {
      const label = randomUUID();
      driver.stdin.write(`${label} ${doordash.url}/deliveries ${calls} ${way}\n`);
      const results = [];
      for await (const [line] of on(lines, "line", { close: ["close"] })) {
        expect(line + stderr).not.toContain(TOKEN_MARK);
        expect(line, "a driver prints nothing but results").toMatch(/^[\da-f-]{36} /);
        if (line.startsWith(label)) results.push(line.slice(label.length + 1));
        if (results.length === calls) return results;
      }
      return [`Ended: ${stderr}`];
    },
    interrupt: () => void driver.stdin.write("interrupt\n"),
    /** The leaked key is replaced, and deleted at DoorDash at once. */
    async leak() {
      await aws.store(NEW.json);
      doordash.keys.delete(OLD);
    },
  };
  return world;
}

/** The caller holds a token of the old key, asked for at second 0. */
export async function withAToken(driver: string[], settings = {}) {
  const world = await startWorld(driver, settings);
  expect(await world.post()).toEqual(OK);
  world.doordash.requests.length = world.doordash.accepted.length = 0;
  return world;
}
