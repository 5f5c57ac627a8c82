// Nothing in an access key tells production from sandbox, but the text around it often does.
import { basename, dirname, relative } from "node:path";
import type { AccessKey } from "../../../lambda/contract/access-key";
import { findNamedValues } from "../../../lambda/contract/named-values";
import { quote } from "../../../lambda/contract/request";
import { type Block, passagesOf } from "./blocks";
import type { FoundKey } from "./find-key";
import { plain, squeezed } from "./plain-text";
import { ARN_ENDING, effectOf, isProduction, stagesIn } from "./stages";

/** A word for a stage, and where it stood. */
type Sign = readonly [source: string, word: string];

// These see a name as `squeezed` gives it. A switch is a name such as `DOORDASH_SANDBOX`.
const SWITCH = /(sandbox|prod|production|live|test)(?:mode)?(?:enabled)?$/;
const DOORDASH_SETTING = /(?:env|environment|stage|mode)$/;
const APP_SETTING = /^(?:app)?(?:env|environment|stage|mode|sandbox)$/;
const ANY_SETTING = /(?:env|environment|stage)$/;
const ON = /^(?:true|yes|on|1)$/i;
const OFF = /^(?:false|no|off|0)$/i;

/** With this gone, an export's `name: APP_ENV, value: prod` reads as `APP_ENV: prod`. */
const VALUE_MEMBER = /[,\s]{1,40}"?value"?(?= ?[:=])/gi;
const REFERENCE = /\$\{[^{}"'\n]*(?:'\w*')?\}/g;
/** The group is all but the value. Sandboxes run with NODE_ENV=production too. */
const TOOL_SETTING = /(\b(?:NODE|DD)_?ENV(?:\W{1,40}value)?[^\w\n]{1,40})\w+/gi;
const COMMENTED_OUT_SETTING = /^\W*# ?(?:export )?\w+=.*/g;
const SWITCH_THAT_IS_OFF = /\b\w+"?[ :=>]{1,3}"?(?:false|no|off|0)\b(?:<\/\w+)?/gi;
const RANDOM_TEXT = /[a-z\d]{24,}/gi;
const EVERYDAY_WORDS = ["dev", "test", "testing", "live", "local", "stage", "demo", "qa"];
/** In the later steps, naming both stages says nothing. */
const SURE_STEPS = 2;

/**
 * Says what is wrong, if the text names the other stage. Of four steps, the first that names a stage decides.
 *
 * @param file the key's file, if it came from one
 */
export function stageClash(found: FoundKey, file: string, stage: string): string | undefined {
  const text = found.text
    .replace(REFERENCE, "$")
    .replace(TOOL_SETTING, "$1")
    .replace(ARN_ENDING, "");
  const passages = passagesOf(plain(text).replace(VALUE_MEMBER, ""));
  const keyBlock = passages.find((one) => one.text.toLowerCase().includes(found.key.keyId))?.block;
  const signsInSettings = (counts: (name: string) => boolean): Sign[] =>
    passages.flatMap(({ text, block }) =>
      findNamedValues(
        text,
        (name) => (counts(fullNameOf(name, block, keyBlock)) ? name : undefined),
        0,
      ).flatMap(([name, value]) => signsIn(meaningOf(name, value), `The setting ${quote(name)}`)),
    );
  // A shell gives `<(command)` as /dev/fd/63, and .env.local is local whatever its key's stage.
  const folders = file.startsWith("/dev/") ? "" : relative(".", dirname(file));
  const steps = [
    [
      ...found.parts.flatMap(({ name }) => signsIn(name, `The name ${quote(name)}`)),
      ...signsInHeadings(keyBlock),
      ...signsInSettings(isDoorDashSetting),
      ...signsIn(basename(file), "The key file's name", ["local"]),
    ],
    signsInSettings((name) => APP_SETTING.test(name)),
    [
      ...signsInSettings((name) => ANY_SETTING.test(name)),
      ...signsIn(folders, "The key file's folder", ["local"]),
    ],
    signsInNearestLine(text, found.key),
  ];
  const step = steps.findIndex((signs) => signs.length > 0);
  const signs = steps[step] ?? [];
  const against = signs.filter(([, word]) => isProduction(word) !== isProduction(stage));
  const saysNothing = step >= SURE_STEPS && against.length < signs.length;
  if (!against[0] || saysNothing) return undefined;
  const [source, word] = against[0];
  const meaning = isProduction(word) && word !== "production" ? ", which means production" : "";
  return `${source} says ${word}${meaning}, and the deployment's name says ${stage}. ${effectOf(stage)}`;
}

function signsIn(text: string, source: string, ignored: string[] = []): Sign[] {
  return stagesIn(text).flatMap((word) => (ignored.includes(word) ? [] : [[source, word]]));
}

function isDoorDashSetting(name: string): boolean {
  return name.includes("doordash") && (DOORDASH_SETTING.test(name) || SWITCH.test(name));
}

/** In `dev: doordash: key_id: …`, the headings are a part of the key's name. */
function signsInHeadings(innermost: Block | undefined): Sign[] {
  const headings: string[] = [];
  for (let block = innermost; block; block = block.outer) headings.push(block.heading ?? "");
  return headings.flatMap((heading) => signsIn(heading, `The heading ${quote(heading)}`));
}

/** A `mode` under `stripe` is `stripemode`. `APP_ENV`, and a setting beside the key, are the app's. */
function fullNameOf(name: string, block: Block, keyBlock: Block | undefined): string {
  const heading = squeezed(block.heading ?? "");
  const isTheApps = /^app/i.test(name) || (block === keyBlock && !heading.includes("doordash"));
  return (isTheApps ? "" : heading) + squeezed(name);
}

/** `TEST_MODE=false` does not say that the key is for production, as `SANDBOX=false` does. */
function meaningOf(name: string, value: string): string {
  const [, switched] = SWITCH.exec(squeezed(name)) ?? [];
  if (!switched) return value.startsWith("$") ? "" : value;
  if (ON.test(value)) return switched;
  if (!OFF.test(value) || switched === "test") return "";
  return isProduction(switched) ? "sandbox" : "production";
}

function signsInNearestLine(text: string, { keyId, signingSecret }: AccessKey): Sign[] {
  const lines = text.split("\n");
  const noSigns = [signingSecret, "\\n", COMMENTED_OUT_SETTING, SWITCH_THAT_IS_OFF, RANDOM_TEXT];
  const signs = lines.map((line, n) => {
    const words = noSigns.reduce<string>((rest, noSign) => rest.replaceAll(noSign, " "), line);
    return signsIn(words, `Line ${n + 1}`, EVERYDAY_WORDS);
  });
  const belowTheKey = lines.findLastIndex((line) => line.toLowerCase().includes(keyId)) + 1;
  const nearestFirst = [...signs.slice(0, belowTheKey).reverse(), ...signs.slice(belowTheKey)];
  return nearestFirst.find((inLine) => inLine.length > 0) ?? [];
}
