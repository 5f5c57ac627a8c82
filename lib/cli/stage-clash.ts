// Nothing in an access key tells production from sandbox, but the names around it often do.
import { basename } from "node:path";
import type { FoundKey } from "./key-reader/find-key";
import { isADoorDashStage, stageIn, stageOfAKeyIn, takeTheSameKey } from "./key-reader/stages";

/** This `dev` stands for the developer, and not for a stage. */
const DEV_ID = /dev[-_ ]?id/gi;
/** CloudFormation ends a generated name in random letters, which may spell `qa` or `dev`. */
const GENERATED_SUFFIX = /[A-F\d]{8}-[A-Za-z\d]{12,13}(?:-\w{6})?$/;

interface Sign {
  readonly says: string;
  readonly stage: string | undefined;
}

/**
 * Gives a warning if the key seems to be of one stage, and the deployment's name says another.
 *
 * @param file the key's file, if it came from one
 * @param deployment the name or ARN of a function or a secret
 */
export function stageClash(
  found: FoundKey,
  file: string | undefined,
  deployment: string,
): string | undefined {
  const signs = signsOf(found, file);
  const sign =
    signs.find(({ stage }) => isADoorDashStage(stage)) ?? signs.find(({ stage }) => stage);
  const ofDeployment = stageIn(ownNameOf(deployment));
  if (!sign?.stage || !ofDeployment || takeTheSameKey(sign.stage, ofDeployment)) return undefined;
  const effect =
    sign.stage === "production"
      ? "A production key sends real couriers."
      : "With a sandbox key, no real order is delivered.";
  return `Warning: ${sign.says} ${sign.stage}, and the deployment's name says ${ofDeployment}. ${effect}`;
}

/** Leaves out a function's alias, which is often `live` in every stage. */
export function ownNameOf(nameOrArn: string): string {
  const [name = ""] = nameOrArn.replace(/^.*:(?:function|secret):/, "").split(":");
  return name.replace(GENERATED_SUFFIX, "");
}

/** The most telling sign comes first. */
function signsOf({ places, stageBeside }: FoundKey, file = ""): Sign[] {
  const byItsNames = stageOfAKeyIn(places.join(" ").replace(DEV_ID, ""));
  const byItsFile = stageOfAKeyIn(basename(file).replace(DEV_ID, ""));
  return [
    { says: "the key's names say", stage: byItsNames },
    { says: "a DoorDash setting beside the key says", stage: stageBeside },
    // A file such as .env.local is local to one machine, whatever its key's stage.
    { says: "the key file's name says", stage: byItsFile === "local" ? undefined : byItsFile },
  ];
}
