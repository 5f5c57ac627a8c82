// What the tarball holds, and where it may be published.
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { execute, outputOf, scratchFolder } from "../stand-ins/processes";
import { listen, sendJson } from "../stand-ins/server";

const linesOf = (text: string) => text.trim().split("\n");

/** A built clone, without node_modules and so without the script that builds it. */
async function builtClone() {
  const cwd = scratchFolder();
  for (const file of [...linesOf(await outputOf("git", ["ls-files"])), "dist"]) {
    cpSync(file, join(cwd, file), { recursive: true });
  }
  await outputOf("npm", ["pkg", "delete", "scripts.prepare"], { cwd });
  return cwd;
}

test("the tarball holds the manual and the examples, and no file that lies among them", async () => {
  const cwd = await builtClone();
  for (const folder of [".", "dist", "docs", "examples", "examples/cdk-app"]) {
    for (const stray of ["key.json", ".env", "notes.md", "my-key.py"]) {
      writeFileSync(join(cwd, folder, stray), "made up");
    }
  }
  const tarball = linesOf(await outputOf("npm", ["pack", "--silent"], { cwd })).at(-1);
  const packed = linesOf(await outputOf("tar", ["-tf", tarball], { cwd }))
    .map((path) => path.replace("package/", ""))
    .filter((path) => !/^dist\/.*\.m?[jt]s$/.test(path));
  const meant = await outputOf("git", [
    "ls-files",
    "docs",
    "examples",
    "*.md",
    "LICENSE",
    "package.json",
  ]);
  expect(packed.sort()).toEqual(linesOf(meant).sort());
});

test("npm publish reaches a registry only if --registry names it", async () => {
  const cwd = await builtClone();
  const uploads = [];
  const registry = await listen(({ method, url }, _, response) => {
    if (method === "PUT") uploads.push(url);
    sendJson(response, method === "PUT" ? 201 : 404, {});
  });
  // The user is logged in to the default registry, for which this one stands in.
  const npmrc = join(scratchFolder(), "npmrc");
  writeFileSync(npmrc, `${registry.replace("http:", "")}/:_authToken=made-up`);
  const env = { npm_config_registry: registry, npm_config_userconfig: npmrc };
  const publish = async (...flags: string[]) =>
    (await execute("npm", ["publish", ...flags], { cwd, env })).code;

  expect([await publish(), await publish("--ignore-scripts"), uploads]).toEqual([1, 1, []]);
  expect([await publish("--registry", registry), uploads]).toEqual([0, ["/doordash-jwt"]]);
});
