import { UUID } from "../../../lambda/contract/access-key";
import { MAX_LIFETIME_SECONDS } from "../../../lambda/contract/settings";
import { AUDIENCE, HEADER } from "../../../lambda/contract/token";
import type { PastedToken } from "./find-token";

/** A finding never quotes the token, which may hold control characters or a misplaced secret. */
export interface Finding {
  readonly problem: string;
  readonly fix: string;
}

/** A larger time must be in milliseconds: as seconds, this is the year 5138. */
const SURELY_MILLISECONDS = 1e11;

/** Every documented rule that can be checked without the key. */
export function* brokenRules(token: PastedToken, nowMs: number): Generator<Finding> {
  if (/[+/=]/.test(token.text)) {
    yield {
      problem: "The token is written in standard base64.",
      fix: "Write each part in base64url: - for +, _ for /, and no = at the end.",
    };
  }
  for (const [name, value] of Object.entries(HEADER)) {
    yield* member(token, "header", name, `"${value}"`, (actual) => actual === value);
  }
  yield* member(token, "claims", "aud", `"${AUDIENCE}"`, (actual) => actual === AUDIENCE);
  yield* member(token, "claims", "iss", "your developer_id, a UUID", isUuid);
  yield* member(token, "claims", "kid", "your key_id, a UUID", isUuid);
  if (isUuid(token.claims.iss) && token.claims.iss === token.claims.kid) {
    yield {
      problem: "iss and kid are the same.",
      fix: "Set iss to the developer_id, and kid to the key_id.",
    };
  }
  for (const name of ["iat", "exp"]) {
    yield* member(
      token,
      "claims",
      name,
      "a number of seconds since 1970",
      (actual) => toNumber(actual) !== undefined,
    );
  }
  yield* times(token, Math.floor(nowMs / 1000));
}

function* member(
  token: PastedToken,
  part: "header" | "claims",
  name: string,
  expected: string,
  accepts: (value: unknown) => boolean,
): Generator<Finding> {
  const other = part === "header" ? "claims" : "header";
  const fix = `Set ${name} in the ${part} to ${expected}.`;
  const lookalike = new RegExp(`^${name.replace("-", "[-_. ]?")}$`, "i");
  const spelling = Object.keys(token[part]).find((candidate) => lookalike.test(candidate));

  if (Object.hasOwn(token[part], name)) {
    if (!accepts(token[part][name])) yield { problem: `${name} is not ${expected}.`, fix };
  } else if (spelling) {
    yield { problem: `${name} is spelled ${spelling}.`, fix };
  } else if (Object.hasOwn(token[other], name)) {
    yield { problem: `${name} is in the ${other}, and belongs in the ${part}.`, fix };
  } else {
    yield { problem: `${name} is missing.`, fix };
  }
}

function* times({ claims }: PastedToken, now: number): Generator<Finding> {
  const inMilliseconds = ["iat", "exp"].filter(
    (name) => (toNumber(claims[name]) ?? 0) >= SURELY_MILLISECONDS,
  );
  if (inMilliseconds.length > 0) {
    yield {
      problem: `${inMilliseconds.join(" and ")} ${inMilliseconds.length > 1 ? "are" : "is"} in milliseconds.`,
      fix: "Use whole seconds: Math.floor(Date.now() / 1000).",
    };
  }
  // Times in milliseconds or in strings are converted first, so that one mistake is not reported
  // three times.
  const [iat, exp] = ["iat", "exp"].map((name) => {
    const value = toNumber(claims[name]) ?? Number.NaN;
    return Math.floor(inMilliseconds.includes(name) ? value / 1000 : value);
  }) as [number, number];

  if (iat > now) {
    yield {
      problem: `iat is ${iat - now} s in the future.`,
      fix: "Set the signer's clock, and put iat some seconds in the past.",
    };
  }
  if (exp - iat > MAX_LIFETIME_SECONDS) {
    yield {
      problem: `The token lives ${exp - iat} s, and ${MAX_LIFETIME_SECONDS} s is the limit.`,
      fix: `Set exp to at most iat + ${MAX_LIFETIME_SECONDS}.`,
    };
  }
  if (exp <= iat) {
    yield {
      problem: "exp is not after iat.",
      fix: "Set exp to the time at which the token ends, such as iat + 300.",
    };
  } else if (exp <= now) {
    yield {
      problem: `The token expired ${now - exp} s ago.`,
      fix: "Get a new one, and keep none past its exp.",
    };
  }
}

export function isUuid(value: unknown): value is string {
  return typeof value === "string" && UUID.test(value);
}

/** DoorDash's own Python sample writes times as strings. */
function toNumber(value: unknown): number | undefined {
  const number = typeof value === "string" && /^\d+(?:\.\d+)?$/.test(value) ? Number(value) : value;
  return Number.isFinite(number) ? (number as number) : undefined;
}
