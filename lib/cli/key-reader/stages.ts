// The one vocabulary of stages, for the names of keys, settings and deployments. It only serves a
// warning: the words that choose between two keys are in naming.ts.

const PRODUCTION = "prod|prd|production";
const NOT_PRODUCTION = `sandbox|staging|stg|dev|development|test|testing|qa|uat|demo|local|(?:non|not|pre) ?(?:${PRODUCTION})`;
/** `stage` and `live` count only where there is no better word, as they have other meanings too. */
const RANKS = [`${NOT_PRODUCTION}|${PRODUCTION}`, "stage", "(?<!pre )live"];
/** `non sandbox` names no stage. */
const PATTERNS = RANKS.map((words) => new RegExp(`\\b(?<!\\bno[nt] )(?:${words})\\b`, "g"));
const MEANS_PRODUCTION = new RegExp(`^(?:${PRODUCTION}|live)$`);

/**
 * Gives "production", or the word for another stage. The last word counts, as a value's own name
 * comes after its sections' names.
 */
export function stageIn(names: string): string | undefined {
  const words = names
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .replace(/[^a-z]+/g, " ");
  const word = PATTERNS.map((pattern) => words.match(pattern)?.at(-1)).find(Boolean);
  return word?.replace(MEANS_PRODUCTION, "production");
}

/** DoorDash has only two stages, so every stage but production takes a sandbox key. */
export function takeTheSameKey(a: string, b: string): boolean {
  return (a === "production") === (b === "production");
}
