import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";

const MAY_IMPORT = {
  lambda: /^$/,
  "lambda/contract": /^$/,
  "lib/aws": /^$/,
  "lib/invoke": /^lib\/aws\//,
  "lib/client": /^lib\/(aws|invoke)\//,
  "lib/construct": /^lib\/aws\/private-url$/,
  "lib/failure": /^lib\/aws\//,
  "lib/check": /^lib\/(aws\/|client$)/,
  "lib/rotation": /^lib\/(aws|check|failure)\//,
  "lib/cli":
    /^(lib\/(aws\/|check\/|failure\/|rotation\/|client$|invoke\/)|lambda\/handler$|package.json$)/,
};

test.each(Object.entries(MAY_IMPORT))(
  "%s reaches into no other part's insides",
  (folder, allowed) => {
    const imports = readdirSync(folder, { recursive: true })
      .filter((name) => name.endsWith(".ts"))
      .map((name) => join(folder, name))
      .flatMap((file) =>
        [...readFileSync(file, "utf8").matchAll(/(?:from |import\()"(\..*?)"/g)].map(([, path]) =>
          join(dirname(file), path),
        ),
      );
    const outside = imports.filter(
      (path) => relative(folder, path).startsWith("..") && !path.startsWith("lambda/contract/"),
    );
    expect(imports.length).toBeGreaterThan(0);
    expect(outside.filter((path) => !allowed.test(path))).toEqual([]);
  },
);
