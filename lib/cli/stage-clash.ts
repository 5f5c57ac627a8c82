// Nothing in an access key tells production from sandbox, but the names around it often do.
import type { FoundKey } from "./key-reader/find-key";
import { stageIn, takeTheSameKey } from "./key-reader/stages";

/** This `dev` stands for the developer, and not for a stage. */
const DEV_ID = /dev[-_ ]?id/gi;
/** CloudFormation ends a generated name in random letters, which may spell `qa` or `dev`. */
const GENERATED_SUFFIX = /[A-F\d]{8}-[A-Za-z\d]{12,13}(?:-\w{6})?$/;

/**
 * Gives a warning if the key seems to be of one stage, and the deployment's name says another.
 *
 * @param deployment the name or ARN of a function or a secret
 */
export function stageClash(
  { places, stageBeside }: FoundKey,
  deployment: string,
): string | undefined {
  const byItsNames = stageIn(places.join(" ").replace(DEV_ID, ""));
  const ofKey = byItsNames ?? stageBeside;
  const ofDeployment = stageIn(ownNameOf(deployment));
  if (!ofKey || !ofDeployment || takeTheSameKey(ofKey, ofDeployment)) return undefined;
  const sign = byItsNames ? "the key's names say" : "a DoorDash setting beside the key says";
  const effect =
    ofKey === "production"
      ? "A production key sends real couriers."
      : "With a sandbox key, no real order is delivered.";
  return `Warning: ${sign} ${ofKey}, and the deployment's name says ${ofDeployment}. ${effect}`;
}

/** Leaves out a function's alias, which is often `live` in every stage. */
function ownNameOf(nameOrArn: string): string {
  const [name = ""] = nameOrArn.replace(/^.*:(?:function|secret):/, "").split(":");
  return name.replace(GENERATED_SUFFIX, "");
}
