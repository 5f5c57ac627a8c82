// Whatever a named value holds, the guard on a change of key sees it.
import fc from "fast-check";
import { expect, test } from "vitest";
import { guardOtherValues } from "../../lib/rotation/other-values";
import { NEW, OLD } from "../stand-ins/keys";

const rotateFrom = (value: string) => () =>
  guardOtherValues({ value, key: OLD }, NEW.json, { force: false, orElse: "" }, () => {});

const FORMATS = {
  ".env": [(name, value) => `${name}=${value}`, "\n"],
  "a shell script": [(name, value) => `export ${name}="${value}"`, "\n"],
  "single quotes": [(name, value) => `${name}='${value}'`, "\n"],
  "one shell line": [(name, value) => `${name}=${value}`, " "],
  "a connection string": [(name, value) => `${name}=${value}`, ";"],
  PowerShell: [(name, value) => `$env:${name} = "${value}"`, "; "],
  YAML: [(name, value) => `${name}: ${value}`, "\n"],
  INI: [(name, value) => `${name} = ${value}`, "\n"],
  PHP: [(name, value) => `'${name}' => '${value}'`, ",\n"],
  "JSON without its braces": [(name, value) => `"${name}": ${JSON.stringify(value)}`, ",\n"],
  "labels and tabs": [(name, value) => `${name}\t${value}`, "\n"],
  "labels and spaces": [(name, value) => `${name} ${value}`, "\n"],
  "labels above values": [(name, value) => `${name}\n${value}`, "\n"],
};

const piece = fc.constantFrom(..."=:>#/\"'{[(<)]},;-\\ \taZ9", "=>", "//", "key", "Zm9v");
const anyValue = fc
  .oneof(
    fc.array(piece, { minLength: 1, maxLength: 6 }).map((pieces) => pieces.join("")),
    fc.base64String({ minLength: 4, maxLength: 60 }),
    fc.string({ minLength: 1 }),
  )
  .filter((value) => value === value.trim());

/** True if the format reads the value as empty, because it looks like quotes, a comment or dashes. */
function isNoValueIn(format: string, value: string) {
  if (format === "one shell line") return /^["']{1,2}$/.test(value);
  if (format === "YAML") return /^(?:#|\/\/\s)/.test(value);
  if (format === "INI") return /^(?:#|\/\/)\s/.test(value);
  if (format === "labels above values") return /^[\s"'{}[\](),;\\-]*$|^(?:#|\/\/) /.test(value);
  return format.startsWith("labels") && /^(?::|=>?)(?:$| (?:#|\/\/))/.test(value);
}

test.each(Object.entries(FORMATS))("no value in %s is dropped", (format, [write, between]) => {
  const property = fc.property(anyValue, fc.nat(3), (value, position) => {
    fc.pre(!isNoValueIn(format, value));
    const entries = Object.entries(OLD.stored).toSpliced(position, 0, ["OTHER_KEY", value]);
    const text = entries.map((entry) => write(...entry)).join(between);
    expect(rotateFrom(text)).toThrow("values besides the key");
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

const PADDED = Buffer.from("a made-up key of thirty-two byte").toString("base64");
const KEY = `developer_id: "${OLD.developerId}", key_id: "${OLD.keyId}", signing_secret: "${OLD.signingSecret}"`;

test.each([
  ["on the line below its name", `OTHER_KEY:\n  ${PADDED}\n${KEY}`],
  ["in quotes below its name", `OTHER_KEY:\n  "abc:"\n${KEY}`],
  ["in a list", `OTHER_KEY:\n  - ${PADDED}\n${KEY}`],
  ["like a comment, inside its quotes", `OTHER_KEY="\n# made up\n"\n${KEY}`],
  ["before a heading on its line", `{OTHER_KEY: 1, doordash: {${KEY}}}`],
  ["in brackets before a heading", `{OTHER_KEY: [1], doordash: {${KEY}}}`],
])("a value %s is not dropped", (_, text) => {
  expect(rotateFrom(text)).toThrow("OTHER_KEY");
});

test.each([
  ["names without values", `OTHER_KEY=\nS3_BUCKET=\nTHIRD= # to do\n${KEY}`],
  ["nested headings", `{app: {doordash: {${KEY}}}}`],
  ["nested JSON that is cut short", `{"app": {"doordash": {${KEY}`],
  ["a declaration with a type", `export const key: AccessKey = { //ours\n${KEY}\n}`],
  ["a PowerShell variable", `$env:DOORDASH_KEY = '${OLD.json}'`],
  ["PHP's arrays", `return ['app' => [\n'doordash' => [${KEY}]]];`],
  [".NET's sections", KEY.replace(/(\w+): /g, "App:DoorDash:$1=").replaceAll(", ", "\n")],
  ["two spaces before a comment", `app:  # ours\n  ${KEY}`],
  ["a comment under a title", `DOORDASH_SANDBOX\n# from the portal\n${KEY}`],
  ["an apostrophe in a comment", `# The shop's key\nCREDENTIALS='\n${KEY}\n'`],
  ["a variable that is cut short", `DOORDASH_KEY={${KEY}`],
  ["Python's type hint", `ACCESS_KEY: dict[str, str] = {\n${KEY}\n}`],
  ["Ruby's symbols", `:doordash:\n  ${KEY}`],
  ["a sentence", `Here's the key, for the sandbox (Drive):\n${KEY}`],
  ["a comment after a YAML heading", `app: #ours\n  ${KEY}`],
])("the key alone is replaced, with %s", (_, text) => {
  expect(rotateFrom(text)).not.toThrow();
});
