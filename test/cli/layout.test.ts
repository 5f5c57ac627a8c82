import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

/** What each folder's own files may import, besides each other and lambda/contract. */
const MAY_IMPORT = {
  lambda: [],
  "lambda/contract": [],
  "lib/aws": [],
  "lib/invoke": ["lib/aws"],
  "lib/client": ["lib/aws", "lib/invoke"],
  "lib/failure": ["lib/aws"],
  "lib/check": ["lib/aws", "lib/client"],
  "lib/rotation": ["lib/aws", "lib/failure", "lib/check"],
  "lib/construct": ["lib/aws/private-url"],
  "lib/cli/key-reader": ["lib/failure"],
  "lib/cli/inspect": ["lib/failure"],
  "lib/cli/terminal": ["lib/failure", "lib/cli/key-reader"],
  "lib/cli/aws": ["lib/aws", "lib/failure", "lib/invoke", "lib/rotation", "lib/cli/terminal"],
  "lib/cli/dev": ["lib/aws", "lib/cli/terminal", "lambda/handler"],
  "lib/cli/check": ["lib/aws", "lib/failure", "lib/check", "lib/rotation", "lib/cli"],
  "lib/cli/commands": ["lib/aws", "lib/failure", "lib/rotation", "lib/cli", "lambda/handler"],
  "lib/cli": ["lib/aws", "lib/failure", "lib/check", "lib/rotation", "lib/cli", "package.json"],
};

const files = ["lib", "lambda"]
  .flatMap((top) => readdirSync(top, { recursive: true }).map((name) => join(top, name)))
  .filter((file) => file.endsWith(".ts"));

test.each([...new Set(files.map(dirname))])("%s imports only what it may", (folder) => {
  const imports = files
    .filter((file) => dirname(file) === folder)
    .flatMap((file) => [...readFileSync(file, "utf8").matchAll(/(?:from |import\()"(\..*?)"/g)])
    .map(([, path]) => join(folder, path));
  const allowed = ["lambda/contract", ...MAY_IMPORT[folder]];
  const isAllowed = (path: string) =>
    dirname(path) === folder || allowed.some((prefix) => `${path}/`.startsWith(`${prefix}/`));
  expect(imports.length).toBeGreaterThan(0);
  expect(imports.filter((path) => !isAllowed(path))).toEqual([]);
});
