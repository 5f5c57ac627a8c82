import { fork } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, openSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { FUNCTION_NAME } from "./aws";
import { SECRET_MARK, TOKEN_MARK } from "./keys";
import { scratchFolder } from "./processes";

/**
 * A built bundle in a process of its own, far from any node_modules. Every call checks that no
 * signing secret or token has reached the log or an error.
 */
export function startContainer(environment: object, bundle = "dist/lambda/index.mjs") {
  const folder = scratchFolder();
  const copy = join(folder, basename(bundle));
  copyFileSync(bundle, copy);
  const now = Date.now();
  const logFile = join(folder, "log");
  const child = fork(join(__dirname, "container.cjs"), [copy, String(now)], {
    env: { ...process.env, AWS_LAMBDA_FUNCTION_NAME: FUNCTION_NAME, ...environment },
    execArgv: [],
    stdio: ["ignore", openSync(logFile, "a"), openSync(logFile, "a"), "ipc"],
  });
  onTestFinished(() => {
    child.kill();
  });
  const exited = once(child, "exit");

  const container = {
    now,
    /** Init has ended. */
    ready: Promise.race([once(child, "message"), exited]),
    /** What silence from AWS amounts to. */
    runOutTheDeadline: () => void child.send("late"),
    log: () => readFileSync(logFile, "utf8"),
    lines: () =>
      container
        .log()
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
    async callAll(events: unknown[]) {
      await container.ready;
      child.send({ now: container.now, events });
      const [answers] = await Promise.race([once(child, "message"), exited]);
      expect(answers, container.log()).toBeInstanceOf(Array);
      const failures = answers.filter((answer) => answer.errorType || answer.statusCode >= 400);
      const visible = container.log() + JSON.stringify(failures);
      expect(visible).not.toContain(SECRET_MARK);
      expect(visible).not.toContain(TOKEN_MARK);
      return answers;
    },
    /** Calls the function so many seconds after the last call. */
    async call(event: unknown = {}, seconds = 0) {
      container.now += seconds * 1000;
      return (await container.callAll([event]))[0];
    },
  };
  return container;
}
