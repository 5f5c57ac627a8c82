// The one vocabulary of stages, for the names of keys, settings and deployments.
import { ownNameOf } from "../../../lambda/contract/names";

const PRODUCTION = "prod|prd|production";
const NOT_PRODUCTION = `sandbox|staging|stg|dev|development|test|testing|qa|uat|demo|(?:non|not|pre) ?(?:${PRODUCTION})`;
/** In a deployment's name, `stage`, `live` and `local` give way to a better word, as they have other meanings too. */
const RANKS = [`${NOT_PRODUCTION}|${PRODUCTION}`, "stage", "(?<!pre )live", "local"];
const MEANS_PRODUCTION = new RegExp(`^(?:${PRODUCTION}|live)$`);
// AWS ends a secret's ARN, and a name that it generates, in random letters, which may spell `qa`.
export const ARN_ENDING = /-\w{6}(?![\w/+=.@-])(?<=:secret:[\w/+=.@-]{1,520})/g;
const GENERATED_ENDING = /[A-F\d]{8}-[A-Za-z\d]{12,13}$/;

/** Every word for a stage in the text. In `Stage: production`, the first word is only a label. */
export function stagesIn(text: string): string[] {
  const words = wordsIn(text, RANKS.join("|"));
  return words.length > 1 ? words.filter((word) => word !== "stage") : words;
}

export function nameOfDeployment(nameOrArn: string): string {
  return ownNameOf(nameOrArn.replace(ARN_ENDING, ""));
}

/** The last word counts, as in `prod-copy-dev`. */
export function stageOfDeployment(name: string): string | undefined {
  const chosen = name.replace(GENERATED_ENDING, "");
  return RANKS.map((words) => wordsIn(chosen, words).at(-1)).find(Boolean);
}

/** DoorDash has only two stages, so every stage but production takes a sandbox key. */
export function isProduction(stage: string): boolean {
  return MEANS_PRODUCTION.test(stage);
}

/** What the other stage's key does in a deployment of this stage. */
export function effectOf(stage: string): string {
  return isProduction(stage)
    ? "With a sandbox key, no real order is delivered."
    : "A production key sends real couriers.";
}

function wordsIn(text: string, words: string): string[] {
  const spaced = text
    .replace(/(?<=[a-z])(?=[A-Z])|(?=[A-Z][a-z])/g, " ")
    .toLowerCase()
    .replace(/[^a-z]+/g, " ");
  // `non sandbox` names no stage.
  return spaced.match(new RegExp(`\\b(?<!\\bno[nt] )(?:${words})\\b`, "g")) ?? [];
}
