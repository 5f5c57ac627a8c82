import { printable } from "../../lambda/contract/errors";

const SNAKE_CASE = /^(?:[A-Z\d]+(?:__?[A-Z\d]+){2,}|[a-z\d]+(?:[_.-][a-z]+){2,})$/;

/**
 * Makes a name safe to print. In damaged text a secret can stand where a name belongs, so a long
 * name that does not look like words is hidden.
 */
export function showable(name: string): string {
  const isPlain =
    name.length < 24 ||
    (name.length < 40 && !/\d/.test(name.replace(/base64/i, ""))) ||
    SNAKE_CASE.test(name);
  return isPlain ? printable(name) : "(a long name)";
}
