import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** Each link in the README and the docs under this folder, and whether it leads anywhere. */
export function linksIn(root: string) {
  const pages = [
    "README.md",
    "CHANGELOG.md",
    ...readdirSync(join(root, "docs")).map((name) => `docs/${name}`),
  ];
  return pages.flatMap((page) =>
    [...readFileSync(join(root, page), "utf8").matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(
      ([, link]) => {
        const [path, anchor] = link.split("#");
        const file = path ? join(root, dirname(page), path) : join(root, page);
        return {
          page,
          link,
          resolves: existsSync(file) && (!anchor || anchorsOf(file).includes(anchor)),
        };
      },
    ),
  );
}

function anchorsOf(file: string) {
  return [...readFileSync(file, "utf8").matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

/** The first block of code under a heading of the manual. */
export function codeUnder(page: string, heading: string) {
  return readFileSync(page, "utf8")
    .split(`# ${heading}\n`)[1]
    .match(/```\w+\n(.*?)```/s)[1];
}
