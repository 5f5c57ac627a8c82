import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

const SHARED = ["lib/time", "lib/http", "lib/errors"];
/** What each folder's own files may import, besides each other and lambda/contract. */
const MAY_IMPORT = {
  lambda: [],
  "lambda/contract": [],
  "lib/time": [],
  "lib/errors": [],
  "lib/http": ["lib/time"],
  "lib/aws": ["lib/time", "lib/errors"],
  "lib/invoke": [...SHARED, "lib/aws"],
  "lib/client": [...SHARED, "lib/aws/credentials", "lib/invoke"],
  "lib/doordash": SHARED,
  "lib/scheduled-check": ["lib/client", "lib/doordash"],
  "lib/rotation": [...SHARED, "lib/aws", "lib/doordash"],
  "lib/construct": ["lib/http/token-safe-url", "package.json"],
  "lib/cli/key-reader": ["lib/errors"],
  "lib/cli/inspect": ["lib/errors"],
  "lib/cli/terminal": ["lib/errors", "lib/cli/key-reader"],
  "lib/cli/aws": [...SHARED, "lib/aws", "lib/invoke", "lib/rotation", "lib/cli/terminal"],
  "lib/cli/dev": ["lib/http", "lib/cli/terminal", "lambda/handler"],
  "lib/cli/check": ["lib/errors", "lib/aws", "lib/doordash", "lib/rotation", "lib/cli"],
  "lib/cli/commands": ["lib/errors", "lib/http", "lib/rotation", "lib/cli", "lambda/handler"],
  "lib/cli": ["lib/errors", "lib/http", "lib/doordash", "lib/rotation", "lib/cli", "package.json"],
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
  // Only lib/time imports nothing. Elsewhere, finding no import would mean that the pattern is wrong.
  expect(imports.length > 0).toBe(folder !== "lib/time");
  expect(imports.filter((path) => !isAllowed(path))).toEqual([]);
});
