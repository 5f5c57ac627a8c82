// Nothing in an access key tells production from sandbox, but the names around it often do.
import type { FoundKey } from "./key-reader/find-key";
import { type DoorDashStage, STAGE_OF_A_WORD } from "./key-reader/stage-settings";

const NEGATIONS = ["non", "not", "pre"];
/** DoorDash has only two stages, so a deployment for any of these should have a sandbox key. */
const OTHER_STAGE =
  /\b(?:staging|stage|stg|dev|development|test|testing|qa|uat|demo|local|(?:non|not|pre) ?prod(?:uction)?)\b/;

/**
 * Gives a warning if the key seems to be of one stage, and the deployment's name says another.
 *
 * @param deployment the name or ARN of a function or a secret
 */
export function stageClash(
  { places, stageBeside }: FoundKey,
  deployment: string,
): string | undefined {
  const byItsNames = stageIn(wordsOf(places.join(" ")));
  const ofKey = byItsNames ?? stageBeside;
  const words = wordsOf(ownNameOf(deployment));
  const ofDeployment = stageIn(words) ?? OTHER_STAGE.exec(words.join(" "))?.[0];
  if (!ofKey || !ofDeployment) return undefined;
  if ((ofKey === "production") === (ofDeployment === "production")) return undefined;
  const sign = byItsNames ? "the key's names say" : "a DoorDash setting beside the key says";
  const effect =
    ofKey === "production"
      ? "A production key sends real couriers."
      : "With a sandbox key, no real order is delivered.";
  return `Warning: ${sign} ${ofKey}, and the deployment's name says ${ofDeployment}. ${effect}`;
}

function wordsOf(names: string): string[] {
  const spaced = names.replace(/([a-z])([A-Z])/g, "$1 $2").toLowerCase();
  return spaced.split(/[^a-z]+/);
}

/** The last stage counts, as a value's own name comes after its sections' names. */
function stageIn(words: readonly string[]): DoorDashStage | undefined {
  const affirmed = words.filter((_, n) => !NEGATIONS.includes(words[n - 1] ?? ""));
  return affirmed.flatMap((word) => STAGE_OF_A_WORD.get(word) ?? []).at(-1);
}

/** Leaves out a function's alias, which is often `live` in every stage. */
function ownNameOf(nameOrArn: string): string {
  const [name = ""] = nameOrArn.replace(/^.*:(?:function|secret):/, "").split(":");
  return name;
}
