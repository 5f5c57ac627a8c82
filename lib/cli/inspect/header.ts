import type { PastedToken } from "./find-token";
import type { Finding } from "./rules";

const FIX = "Send exactly this header: Authorization: Bearer <token>.";
/** A header's name, and what lies between it and the token. */
const HTTP_HEADER =
  /(?<![\w-])([\w-]*auth(?:entic|ori[sz])ation)\\?["']?\s*(?::|=>|,)\s*(?:[bf]?\\?["'])?(.*)$/i;
const LOOK_BACK = 80;

/** What is wrong with the header, if one was pasted along with its token. */
export function headerFindings(pasted: string, token: PastedToken): Finding[] {
  const before = pasted.split(token.text.slice(0, 12)).slice(0, -1);
  const problems = before.flatMap((text) => [...problemsIn(text.slice(-LOOK_BACK))]);
  return [...new Map(problems.map((finding) => [finding.problem, finding])).values()];
}

function* problemsIn(before: string): Generator<Finding> {
  const bytes = /(?<![a-z])b\\?["']$/i;
  if (bytes.test(before)) {
    yield {
      problem: "The token is written as Python's bytes, b'…'.",
      fix: "Call .decode() on it, or use PyJWT 2, which gives a string.",
    };
  }

  const line = before.replace(bytes, "").replace(/\s*\n\s*$/, " ");
  const [, name, between] = HTTP_HEADER.exec(line) ?? [];
  const scheme = between ?? /\bbearer\b.*$|\bbearer$/i.exec(line)?.[0];
  if (name && name.toLowerCase() !== "authorization") {
    yield { problem: "The header is not named Authorization.", fix: FIX };
  }
  const problem = scheme === undefined ? undefined : problemOf(scheme, name !== undefined);
  if (problem) yield { problem, fix: FIX };
}

function problemOf(scheme: string, isInHeader: boolean): string | undefined {
  if (/^bearer\s+bearer\b/i.test(scheme)) return "Bearer is there twice.";
  if (/^bearer +$/i.test(scheme) || !isInHeader) return undefined;
  if (scheme.trim() === "") return "Bearer is missing before the token.";
  if (/^bearer/i.test(scheme)) {
    return "Something other than a space lies between Bearer and the token.";
  }
  return /^[\w-]+ +$/.test(scheme) ? "The scheme is not Bearer." : undefined;
}
