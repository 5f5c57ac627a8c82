// A key's stage may stand beside it, in a setting such as DOORDASH_ENV=production. Such a setting
// never changes which key is read.
import { spaced } from "./naming";
import { isADoorDashStage, stageIn, stageOfAKeyIn, takeTheSameKey } from "./stages";
import type { Word } from "./words";

const SAYS_NOTHING = /\b(?:api|drive|marketplace|config|settings|is|use|enabled?)\b/g;
const NAMES_A_STAGE = /^(?:env|environment|stage|mode)$/;
const ON = /^(?:true|yes|on|1)$/i;
const OFF = /^(?:false|no|off|0)$/i;
/** What a switch says when it is off. `DEV_MODE=false` does not say that the key is for production. */
const OPPOSITES = new Map([
  ["production", "sandbox"],
  ["sandbox", "production"],
]);

/** Gives the stage that a file's DoorDash settings name, or nothing if two settings disagree. */
export function stageAmongWords(words: readonly Word[]): string | undefined {
  // Each word's path is dropped as soon as it is judged. Keeping them all would copy the names of long
  // sections for every word, which can fill the memory.
  return agreedOn(
    words.map(({ text, sections }, n) =>
      stageOf([...sections.map(({ name }) => name), text], valueAfter(n, words)),
    ),
  );
}

export function stageAmong(settings: readonly [string, string | undefined][]): string | undefined {
  return agreedOn(settings.map(([name, value = ""]) => stageOf([name], value)));
}

/** A word such as `test` counts only if no setting says production or sandbox. */
function agreedOn(stages: readonly (string | undefined)[]): string | undefined {
  const counts = stages.some(isADoorDashStage) ? isADoorDashStage : Boolean;
  const [first, ...others] = stages.filter((stage): stage is string => counts(stage));
  return first && others.every((other) => takeTheSameKey(first, other)) ? first : undefined;
}

/** In Kubernetes, ECS and XML, the word `value` stands between a name and its value. */
function valueAfter(n: number, words: readonly Word[]): string {
  const next = words[n + 1];
  if (next?.text.toLowerCase() === "value") return words[n + 2]?.text ?? "";
  return next && !next.startsEntry ? next.text : "";
}

function stageOf(path: readonly string[], written: string): string | undefined {
  const value = written.trim();
  const named = stageOfAKeyIn(value);
  if (!named && !ON.test(value) && !OFF.test(value)) return undefined;

  // Only the words after DoorDash count, so NODE_ENV in a DoorDash section is no such setting. DD is
  // not taken for DoorDash, because DD_ENV is Datadog's.
  const afterDoorDash = /.*doordash(.*)/.exec(spaced(path.join(" ")))?.[1] ?? "";
  const setting = afterDoorDash.replace(SAYS_NOTHING, "").trim();
  if (NAMES_A_STAGE.test(setting)) return named;
  const switchName = /^([a-z]+)(?: +mode)?$/.exec(setting)?.[1];
  const switched = switchName && stageIn(switchName);
  if (!switched || named) return undefined;
  return ON.test(value) ? switched : OPPOSITES.get(switched);
}
