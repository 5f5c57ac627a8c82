// The one vocabulary of stages, for the names of keys, settings and deployments.

const PRODUCTION = "prod|prd|production";
const NOT_PRODUCTION = `sandbox|staging|stg|dev|development|test|testing|qa|uat|demo|(?:non|not|pre) ?(?:${PRODUCTION})`;
/** In a deployment's name, `stage`, `live` and `local` give way to a better word, as they have other meanings too. */
const RANKS = [`${NOT_PRODUCTION}|${PRODUCTION}`, "stage", "(?<!pre )live", "local"];
const MEANS_PRODUCTION = new RegExp(`^(?:${PRODUCTION}|live)$`);

/** Every word for a stage in the text. In `Stage: production`, the first word is only a label. */
export function stagesIn(text: string): string[] {
  const words = wordsIn(text, RANKS.join("|"));
  return words.length > 1 ? words.filter((word) => word !== "stage") : words;
}

/** The last word counts, as in `prod-copy-dev`. */
export function stageOfDeployment(name: string): string | undefined {
  return RANKS.map((words) => wordsIn(name, words).at(-1)).find(Boolean);
}

/** DoorDash has only two stages, so every stage but production takes a sandbox key. */
export function isProduction(stage: string): boolean {
  return MEANS_PRODUCTION.test(stage);
}

function wordsIn(text: string, words: string): string[] {
  const spaced = text
    .replace(/(?<=[a-z])(?=[A-Z])|(?=[A-Z][a-z])/g, " ")
    .toLowerCase()
    .replace(/[^a-z]+/g, " ");
  // `non sandbox` names no stage.
  return spaced.match(new RegExp(`\\b(?<!\\bno[nt] )(?:${words})\\b`, "g")) ?? [];
}
