// An argument that may be a signing secret is hidden in the output, and an ordinary path is not.
import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { terminalOf } from "../../lib/cli/terminal/terminal";
import { cli } from "../stand-ins/cli";

test.each([
  "/Users/someone/Documents/projects/delivery/secrets/key.json",
  "/Users/SomeOne/Documents/GitHub/DoorDashAPIClient/MyProjects/AWS/secretsV2/key",
  "/var/folders/zz/zyxvpxvq6csfxvnn0000000000000/T/tmpAb3xYz/key.json",
  "/Users/someone/Documents/projects/shops/key",
  "config/environments/production/integrations/doordash/key.json",
  "./doordash-production-access-key-2026-from-the-portal.json",
])("the missing file %s is named", async (path) => {
  expect((await cli(["token", "--key", path])).stderr).toContain(
    `Cannot read ${path}: there is no`,
  );
});

test.each([
  ["base64url", (bytes) => bytes.toString("base64url")],
  ["base64", (bytes) => bytes.toString("base64")],
  ["unpadded base64", (bytes) => bytes.toString("base64").slice(0, -1)],
  ["hexadecimal", (bytes) => bytes.toString("hex")],
])("a secret in %s stays hidden, alone and at the end of a long path", (_, encode) => {
  const shown = [];
  for (let seed = 0; seed < 3000; seed++) {
    const secret = encode(createHash("sha256").update(`made up ${seed}`).digest());
    for (const arg of [secret, `/Users/someone/Documents/projects/delivery/secrets/${secret}`]) {
      const output = terminalOf({ stdout: (text) => text }, ["--key", arg]).stdout(arg);
      if (output.includes(secret.slice(10, 20)) || output.includes(secret.slice(-20, -10)))
        shown.push(arg);
    }
  }
  expect(shown).toEqual([]);
});

test.each([
  "Made/up/secret/which/seems/to/read/as/words",
  "dir/Made-up-secret-which-seems-to-read-as-words",
])("%s has a secret's length, and stays hidden", async (secret) => {
  expect((await cli(["token", "--key", secret])).stderr).toMatch(/Cannot read (dir.)?\[hidden]:/);
});
