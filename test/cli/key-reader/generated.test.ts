// Generated files give the right key or a refusal, and never another key.
import fc from "fast-check";
import { expect, test } from "vitest";
import { writeAccessKey } from "../../../lambda/contract/access-key";
import { findKey } from "../../../lib/cli/key-reader/find-key";
import { madeUpKey, NEW, OLD } from "../../stand-ins/keys";

function keyIn(file: Buffer) {
  try {
    return writeAccessKey(findKey(file).key);
  } catch {
    return undefined;
  }
}

const entriesOf = (path: string[], values: object) =>
  Object.entries(values).map(([name, value]) => ({ path, name, value }));
const keyUnder = (paths: string[][], { stored }) =>
  fc.constantFrom(...paths).map((path) => entriesOf(path, stored));

const ours = keyUnder([[], ["doordash"], ["doordash", "drive"], ["vite", "doordash"]], OLD);
const second = keyUnder([["sandbox"], ["delivery", "prod"], ["doordash", "old"]], NEW);
const vendors = fc.subarray([
  ...entriesOf(["slack"], { signing_secret: madeUpKey(4).signingSecret }),
  ...entriesOf(["doordash", "webhook"], { secret: madeUpKey(5).signingSecret }),
  ...entriesOf(["apple"], { key_id: "MADEUP1111", signing_key: madeUpKey(6).signingSecret }),
  ...entriesOf([], {
    secret: madeUpKey(7).signingSecret,
    store_id: madeUpKey(8).keyId,
    port: "80",
  }),
]);

function nested(entries) {
  const root = {};
  for (const { path, name, value } of entries) {
    let section = root;
    for (const part of path) section = section[part] ??= {};
    section[name] = value;
  }
  return root;
}
const yaml = (object, indent = "") =>
  Object.entries(object)
    .map(
      ([name, value]) =>
        `${indent}${name}:${typeof value === "string" ? ` ${value}\n` : `\n${yaml(value, `${indent}  `)}`}`,
    )
    .join("");
const flat =
  (write, separator = "_") =>
  (entries) =>
    entries
      .map(({ path, name, value }) => write([...path, name].join(separator), value))
      .join("\n");
const grouped = (heading, write) => (entries) =>
  [...new Set(entries.map(({ path }) => path.join(".")))]
    .flatMap((title) => [
      heading(title || "general"),
      ...entries.filter(({ path }) => path.join(".") === title).map(write),
    ])
    .join("\n");

const layout = fc.constantFrom(
  flat((name, value) => `${name}=${value}`),
  flat((name, value) => `export ${name}="${value}"`),
  flat((name, value) => `${name} = ${value}`, "."),
  flat((name, value) => `- name: ${name}\n  value: ${value}`),
  flat((name, value) => `${name.replaceAll("_", " ")}: ${value}`),
  grouped(
    (title) => `[${title}]`,
    ({ name, value }) => `${name} = "${value}"`,
  ),
  grouped(String, ({ name, value }) => `${name}: ${value}`),
  grouped(
    (title) => `## ${title}`,
    ({ name, value }) => `- **${name}**: \`${value}\``,
  ),
  (entries) => JSON.stringify(nested(entries)),
  (entries) => JSON.stringify(JSON.stringify(nested(entries))),
  (entries) => JSON.stringify(nested(entries), null, 2),
  (entries) => yaml(nested(entries)),
);
const saving = fc.record({
  letters: fc.constantFrom(String, (name) => name.toUpperCase()),
  title: fc.constantFrom("", "Our keys\n", "# Delivery settings\n"),
  lineEnd: fc.constantFrom("\n", "\r\n", "\r", "\n\n", " \r\n\r\n"),
  mark: fc.constantFrom("", "\ufeff"),
  encoding: fc.constantFrom("utf8", "utf16le"),
});

const file = (...lists) =>
  fc
    .tuple(...lists)
    .map((entries) => entries.flat())
    .chain((all) => fc.tuple(fc.shuffledSubarray(all, { minLength: all.length }), layout, saving))
    .map(([entries, write, { letters, title, lineEnd, mark, encoding }]) => {
      const text = write(entries.map((entry) => ({ ...entry, name: letters(entry.name) })));
      return Buffer.from(mark + (title + text).replaceAll("\n", lineEnd), encoding);
    });
const forAll = (files, allowed) =>
  fc.assert(
    fc.property(files, (bytes) => void expect(allowed, `${bytes}`).toContain(keyIn(bytes))),
    { seed: 11, numRuns: 1000 },
  );
const someOf = (key) => key.chain((entries) => fc.subarray(entries));

test("one whole key is found among other vendors' values", () => {
  forAll(file(vendors, ours), [OLD.json]);
});

test("a whole key is refused beside another's key id", () => {
  forAll(
    file(
      vendors,
      ours,
      second.map(([, ...withoutDeveloper]) => withoutDeveloper),
    ),
    [undefined],
  );
});

test("with parts missing, no other value takes their place", () => {
  forAll(file(vendors, someOf(ours)), [OLD.json, undefined]);
});

test("the parts of two keys are never mixed", () => {
  forAll(file(vendors, someOf(ours), someOf(second)), [OLD.json, NEW.json, undefined]);
});
