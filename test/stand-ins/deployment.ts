import { expect } from "vitest";
import { startAws } from "./aws";
import { cli } from "./cli";
import { advance, stopClock } from "./clock";
import { startDoorDash } from "./doordash";
import { NEW, OLD, THIRD } from "./keys";
import { refusal } from "./secrets-manager";

/** A deployment without a URL, whose secret got these values a minute apart. */
export async function deploy(...stored: (string | Buffer)[]) {
  stopClock();
  const doordash = await startDoorDash(OLD, NEW, THIRD);
  const aws = await startAws(undefined, { checkUrl: doordash.url });
  for (const value of stored) {
    advance(60);
    await aws.store(value);
  }
  aws.on("UrlConfig", () => refusal("ResourceNotFoundException", 404));
  const writes = () => aws.count("PutSecretValue") + aws.count("UpdateSecret");

  /** Gives the message of a command that must exit 1 and write nothing. */
  async function refused(command: string, input = NEW.json, exitCode = 1) {
    const before = writes();
    const { code, stdout, stderr } = await cli(command, input);
    expect([code, writes()], stdout + stderr).toEqual([exitCode, before]);
    return stdout + stderr;
  }
  return { aws, doordash, writes, refused };
}
