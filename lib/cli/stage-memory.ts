// The commonest slip is one key for both stages. So this machine keeps a file for each key id, with
// the names of the deployments in which it has stored that key.
import { appendFileSync, mkdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { effectOf, isProduction, stageOfDeployment } from "./key-reader/stages";
import type { Environment } from "./terminal/terminal";

/** Says what is wrong, if this machine knows the key only from the other stage. */
export function rememberedClash(
  keyId: string,
  stage: string,
  env: Environment,
): string | undefined {
  const known = deploymentsOf(keyId, env);
  const isOurStage = (name: string): boolean =>
    isProduction(stageOfDeployment(name) ?? "") === isProduction(stage);
  if (known.length === 0 || known.some(isOurStage)) return undefined;
  return `This machine has stored key ${keyId} in ${known.join(" and ")}, and this deployment's name says ${stage}. ${effectOf(stage)}`;
}

export function remember(keyId: string, deployment: string, env: Environment): void {
  if (deploymentsOf(keyId, env).includes(deployment)) return;
  try {
    const file = fileOf(keyId, env);
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    appendFileSync(file, `${deployment}\n`);
  } catch {
    // The key is in service by now, and a pipeline's home folder is often read-only.
  }
}

function deploymentsOf(keyId: string, env: Environment): string[] {
  try {
    return readFileSync(fileOf(keyId, env), "utf8").split(/\s+/).filter(stageOfDeployment);
  } catch {
    return [];
  }
}

function fileOf(keyId: string, env: Environment): string {
  return join(env.XDG_STATE_HOME || join(homedir(), ".local/state"), "doordash-jwt", keyId);
}
