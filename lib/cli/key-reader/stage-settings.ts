// A key's stage may stand beside it, in a setting such as DOORDASH_ENV=production. Such a setting
// never changes which key is read.
import { spaced } from "./naming";
import type { Word } from "./words";

export type DoorDashStage = "production" | "sandbox";

export const STAGE_OF_A_WORD = new Map<string, DoorDashStage>([
  ["production", "production"],
  ["prod", "production"],
  ["live", "production"],
  ["sandbox", "sandbox"],
]);

const SAYS_NOTHING = /\b(?:api|drive|marketplace|config|settings|is|use|enabled?)\b/g;
const NAMES_A_STAGE = /^(?:env|environment|stage|mode)$/;

/** The stage that a file's DoorDash settings give. Gives nothing if they disagree. */
export function stageAmongWords(words: readonly Word[]): DoorDashStage | undefined {
  const settings = words.map(({ text, sections }, n): [string, string] => {
    const name = [...sections.map((section) => section.name), text].join(" ");
    return [name, valueAfter(n, words)];
  });
  return stageAmong(settings);
}

export function stageAmong(
  settings: readonly [string, string | undefined][],
): DoorDashStage | undefined {
  const stages = new Set(settings.flatMap(([name, value = ""]) => stageOf(name, value) ?? []));
  return stages.size === 1 ? [...stages][0] : undefined;
}

/** In Kubernetes, ECS and XML, the word `value` stands between a name and its value. */
function valueAfter(n: number, words: readonly Word[]): string {
  const next = words[n + 1];
  if (next?.text.toLowerCase() === "value") return words[n + 2]?.text ?? "";
  return next && !next.startsEntry ? next.text : "";
}

function stageOf(name: string, written: string): DoorDashStage | undefined {
  const value = written.trim().toLowerCase();
  const [isOn, isOff] = [/^(?:true|yes|on|1)$/.test(value), /^(?:false|no|off|0)$/.test(value)];
  if (!isOn && !isOff && !STAGE_OF_A_WORD.has(value)) return undefined;

  // Only the words after DoorDash count, so NODE_ENV in a DoorDash section is no such setting. DD is
  // not taken for DoorDash, because DD_ENV is Datadog's.
  const afterDoorDash = /.*doordash(.*)/.exec(spaced(name))?.[1] ?? "";
  const setting = afterDoorDash.replace(SAYS_NOTHING, "").trim();
  if (NAMES_A_STAGE.test(setting)) return STAGE_OF_A_WORD.get(value);
  const switched = STAGE_OF_A_WORD.get(setting.replace(/ +mode$/, ""));
  if (!switched || !(isOn || isOff)) return undefined;
  return (switched === "production") === isOn ? "production" : "sandbox";
}
