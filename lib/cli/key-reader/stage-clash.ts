// Nothing in an access key tells production from sandbox, but the names around it often do.
import { basename } from "node:path";
import { ownNameOf } from "../../../lambda/contract/names";
import { quote } from "../../../lambda/contract/request";
import type { FoundKey } from "./find-key";
import { type NamedValue, sectionsAround, squeezed, valuesNamed } from "./sections";
import { isProduction, stageOfDeployment, stagesIn } from "./stages";

/** CloudFormation ends a generated name in random letters, which may spell `qa` or `dev`. */
const GENERATED_SUFFIX = /[A-F\d]{8}-[A-Za-z\d]{12,13}(?:-\w{6})?$/;
/** `APP_ENV`, or a switch such as `DOORDASH_SANDBOX`. */
const SETTING =
  /^(?:app|.{0,30}doordash.{0,30}?)?(?:(?:is|use)?(sandbox|prod|production|live|test)(?:mode)?(?:enabled)?|env|environment|stage|mode|doordash)$/;
const OURS = /^app(?:env|stage|mode|$)|^(?:default|general)$|doordash/;
const ON = /^(?:true|yes|on|1)$/i;
const OFF = /^(?:false|no|off|0)$/i;
/** What a switch says when it is off. `TEST_MODE=false` does not say that the key is for production. */
const OPPOSITES: Record<string, string> = {
  sandbox: "production",
  prod: "sandbox",
  production: "sandbox",
  live: "sandbox",
};

type Sign = readonly [source: string, text: string];

/**
 * Says what is wrong, if any sign of the key's stage contradicts the deployment's name.
 *
 * @param file the key's file, if it came from one
 * @param deployment the name or ARN of a function or a secret
 */
export function stageClash(found: FoundKey, file: string, deployment: string): string | undefined {
  const stage = stageOfDeployment(ownNameOf(deployment).replace(GENERATED_SUFFIX, ""));
  if (!stage) return undefined;
  for (const [source, text] of signsOf(found, file)) {
    const word = stagesIn(text).find((one) => isProduction(one) !== isProduction(stage));
    if (!word) continue;
    const meaning = isProduction(word) && word !== "production" ? ", which means production" : "";
    const effect = isProduction(word)
      ? "A production key sends real couriers."
      : "With a sandbox key, no real order is delivered.";
    return `${source} says ${word}${meaning}, and the deployment's name says ${stage}. ${effect}`;
  }
  return undefined;
}

function signsOf(found: FoundKey, file: string): Sign[] {
  return [
    ...found.parts.map(({ name }): Sign => [`The name ${quote(name)}`, name]),
    ...found.parts
      .flatMap(headingsOf)
      .map((text): Sign => ["The heading or comment above the key", text]),
    ...ourSettings(found).map((one): Sign => [`The setting ${quote(one.name)}`, meaningOf(one)]),
    // A file such as .env.local is local to one machine, whatever its key's stage.
    ["The key file's name", basename(file).replace(/local/gi, "")],
  ];
}

/** In `production: doordash: key_id: …`, the nearest heading names no stage, so the next one counts. */
function headingsOf({ titles, section }: NamedValue): string[] {
  const nearest = sectionsAround(section).find(({ heading }) => stagesIn(heading).length > 0);
  return [...titles.standing, ...titles.near, nearest?.heading ?? ""];
}

/** A bare `mode` under another vendor's heading is that vendor's. */
function ourSettings({ parts, passages }: FoundKey): NamedValue[] {
  const aroundTheKey = new Set(parts.flatMap(({ section }) => sectionsAround(section)));
  return valuesNamed(SETTING, passages).filter(
    ({ name, section }) =>
      aroundTheKey.has(section) || [name, section.heading].some((one) => OURS.test(squeezed(one))),
  );
}

function meaningOf({ name, value }: NamedValue): string {
  const [, switched] = SETTING.exec(squeezed(name)) ?? [];
  if (!switched) return value;
  if (ON.test(value)) return switched;
  return OFF.test(value) ? (OPPOSITES[switched] ?? "") : "";
}
