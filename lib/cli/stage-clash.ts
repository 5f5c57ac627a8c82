// Nothing in an access key tells production from sandbox, but the names around it often do.

type DoorDashStage = "production" | "sandbox";

const STAGE_OF_A_WORD = new Map<string, DoorDashStage>([
  ["production", "production"],
  ["prod", "production"],
  ["live", "production"],
  ["sandbox", "sandbox"],
]);
const NEGATIONS = ["non", "not", "pre"];

/**
 * Gives a warning if the key's names say one stage and the deployment's name says the other.
 *
 * @param deployment the name or ARN of a function or a secret
 */
export function stageClash(keyNames: readonly string[], deployment: string): string | undefined {
  const ofKey = stageIn(keyNames.join(" "));
  const ofDeployment = stageIn(ownNameOf(deployment));
  if (!ofKey || !ofDeployment || ofKey === ofDeployment) return undefined;
  const effect =
    ofKey === "production"
      ? "A production key sends real couriers."
      : "With a sandbox key, no real order is delivered.";
  return `Warning: the key's names say ${ofKey}, and the deployment's name says ${ofDeployment}. ${effect}`;
}

/** The last stage counts, as a value's own name comes after its sections' names. */
function stageIn(names: string): DoorDashStage | undefined {
  const spaced = names.replace(/([a-z])([A-Z])/g, "$1 $2").toLowerCase();
  const words = spaced.split(/[^a-z]+/);
  const affirmed = words.filter((_, n) => !NEGATIONS.includes(words[n - 1] ?? ""));
  return affirmed.flatMap((word) => STAGE_OF_A_WORD.get(word) ?? []).at(-1);
}

/** Leaves out a function's alias, which is often `live` in every stage. */
function ownNameOf(nameOrArn: string): string {
  const [name = ""] = nameOrArn.replace(/^.*:(?:function|secret):/, "").split(":");
  return name;
}
