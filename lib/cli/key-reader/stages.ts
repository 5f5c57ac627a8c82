// The one vocabulary of stages, for the names of keys, settings and deployments. It never decides which
// key is read: the words that choose between two keys are in naming.ts.

const PRODUCTION = "prod|prd|production";
const NOT_PRODUCTION = `sandbox|staging|stg|dev|development|test|testing|qa|uat|demo|(?:non|not|pre) ?(?:${PRODUCTION})`;
/** `stage`, `live` and `local` count only where there is no better word, as they have other meanings too. */
const RANKS = [`${NOT_PRODUCTION}|${PRODUCTION}`, "stage", "(?<!pre )live", "local"];
const DOORDASHS_STAGES = `(?<!\\bpre )(?:${PRODUCTION}|sandbox)`;
const PATTERNS = RANKS.map(patternOf);
const PATTERNS_FOR_A_KEY = [patternOf(DOORDASHS_STAGES), ...PATTERNS];
const MEANS_PRODUCTION = new RegExp(`^(?:${PRODUCTION}|live)$`);
const SHORT_FORMS = new Map([
  ["development", "dev"],
  ["testing", "test"],
  ["staging", "stg"],
  ["stage", "stg"],
]);

/**
 * Gives "production", or the word for another stage. The last word counts, as a value's own name
 * comes after its sections' names.
 */
export function stageIn(names: string): string | undefined {
  return lastWordOf(names, PATTERNS);
}

/** As `stageIn`, for a sign of a key's stage. There, DoorDash's own two stages outweigh words such as `test`. */
export function stageOfAKeyIn(names: string): string | undefined {
  return lastWordOf(names, PATTERNS_FOR_A_KEY);
}

export function isADoorDashStage(stage: string | undefined): boolean {
  return stage === "production" || stage === "sandbox";
}

export function isSameStage(a: string, b: string): boolean {
  const shortFormOf = (stage: string): string => SHORT_FORMS.get(stage) ?? stage.replace(" ", "");
  return shortFormOf(a) === shortFormOf(b);
}

/** DoorDash has only two stages, so every stage but production takes a sandbox key. */
export function takeTheSameKey(a: string, b: string): boolean {
  return (a === "production") === (b === "production");
}

function lastWordOf(names: string, patterns: readonly RegExp[]): string | undefined {
  const words = names
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .replace(/[^a-z]+/g, " ");
  const word = patterns.map((pattern) => words.match(pattern)?.at(-1)).find(Boolean);
  return word?.replace(MEANS_PRODUCTION, "production");
}

/** `non sandbox` names no stage. */
function patternOf(words: string): RegExp {
  return new RegExp(`\\b(?<!\\bno[nt] )(?:${words})\\b`, "g");
}
