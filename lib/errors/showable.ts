import { printable } from "../../lambda/contract/errors";

const SNAKE_CASE = /^(?:[A-Z\d]+(?:__?[A-Z\d]+){2,}|[a-z\d]+(?:[_.-][a-z]+){2,})$/;

/**
 * Makes a name safe to print. In damaged text a secret can stand where a name belongs, so a long
 * name that does not look like words is hidden.
 */
function showable(name: string): string {
  const isPlain =
    name.length < 24 ||
    (name.length < 40 && !/\d/.test(name.replace(/base64/i, ""))) ||
    SNAKE_CASE.test(name);
  return isPlain ? printable(name) : "(a long name)";
}

const MAX_SECTIONS_LENGTH = 200;

/**
 * Joins a value's sections and its name, fit to print. The middle of a long path is left out, because a
 * file can have thousands of values under one path, and their copies of it would fill the memory.
 */
export function showablePath(path: readonly string[]): string {
  const names = path.map(showable);
  const sections = names.slice(0, -1).join(".");
  const leftOut = sections.length - MAX_SECTIONS_LENGTH;
  if (leftOut <= 0) return names.join(".");
  const half = MAX_SECTIONS_LENGTH / 2;
  const shown = [sections.slice(0, half), `(${leftOut} more characters)`, sections.slice(-half)];
  return [...shown, names.at(-1)].join(".");
}
