import { Failure } from "../../errors/failure";
import { Denied, DoorDashTokenError } from "../../errors/token-error";

export interface Step {
  readonly name: string;
  readonly result: "passed" | "failed" | "skipped";
  /** What was found, the fix, or the reason to skip. */
  readonly detail: string;
  readonly wasDenied?: boolean;
}

class Skipped extends Error {}

export function skip(reason: string): never {
  throw new Skipped(reason);
}

/**
 * Runs one step. It passes by returning what it found, and is skipped if this role may not take it.
 */
export async function runStep(name: string, work: () => Promise<string>): Promise<Step> {
  try {
    return { name, result: "passed", detail: await work() };
  } catch (error) {
    if (error instanceof Skipped) return { name, result: "skipped", detail: error.message };
    if (error instanceof Denied) {
      return {
        name,
        result: "skipped",
        detail: `This role may not use ${error.what}.`,
        wasDenied: true,
      };
    }
    if (!(error instanceof Failure || error instanceof DoorDashTokenError)) throw error;
    return { name, result: "failed", detail: error.message };
  }
}

export function tableOf(steps: readonly Step[]): string[] {
  const width = Math.max(...steps.map(({ name }) => name.length));
  return steps.map(({ name, result, detail }) => {
    const word = result === "failed" ? "FAILED" : result;
    const head = `${word.padEnd(7)}  ${name.padEnd(width)}  `;
    return head + detail.replaceAll("\n", `\n${" ".repeat(head.length)}`);
  });
}
