import type { AwsCredentials } from "../aws/credentials";
import { DoorDashTokenError } from "../errors/token-error";
import { parseTokenSafeUrl, TOKEN_SAFE_URL } from "../http/token-safe-url";
import type { Route } from "../invoke/ask";
import { DEFAULT_TIMEOUT_MS } from "../time/deadline";

export interface DoorDashAuthOptions {
  /** The token function's name or ARN, to invoke it. Give this or `url`. */
  readonly functionName?: string;
  /** The function URL, or the address of `doordash-jwt dev`. */
  readonly url?: string | URL;
  /**
   * A second deployment, which is asked while the first is unavailable or silent.
   * @default - none
   */
  readonly fallback?: Pick<DoorDashAuthOptions, "functionName" | "url">;
  /** @default - the deployment's `defaultTtl` */
  readonly ttlSeconds?: number;
  /** @default - as in the AWS SDK. An ARN or a function URL names its own region. */
  readonly region?: string;
  /** @default - as in the AWS SDK */
  readonly credentials?: AwsCredentials | (() => Promise<AwsCredentials>);
  /**
   * The deadline for getting a token, retries included.
   * @default 10000
   */
  readonly timeoutMs?: number;
  /**
   * The only origins that `fetch` sends a token to.
   * @default ["https://openapi.doordash.com", "https://api.doordash.com"]
   */
  readonly allowedOrigins?: readonly string[];
  /**
   * Used for DoorDash and for the function URL.
   * @default - the global `fetch`
   */
  readonly fetch?: typeof fetch;
}

const MAX_TIMEOUT_MS = 2 ** 31 - 1;
const DOORDASH_ORIGINS = ["https://openapi.doordash.com", "https://api.doordash.com"];

interface CheckedOptions {
  readonly first: Route;
  readonly fallback: Route | undefined;
  readonly ttlSeconds: number | undefined;
  readonly timeoutMs: number;
  readonly allowedOrigins: readonly string[];
  readonly fetch: typeof fetch;
}

export function parseOptions(options: DoorDashAuthOptions): CheckedOptions {
  const { fallback, ttlSeconds, region, credentials, fetch: ownFetch, ...rest } = options;
  const {
    timeoutMs: given = DEFAULT_TIMEOUT_MS,
    allowedOrigins = DOORDASH_ORIGINS,
    ...named
  } = rest;
  // A JavaScript caller may pass a variable's text.
  const timeoutMs = Number(given);
  // Looked up at each call, so that a later stub or tracing wrapper is used.
  const callersFetch: typeof fetch = (input, init) => (ownFetch ?? fetch)(input, init);
  const routeTo = (target: string | URL): Route => {
    const send = target instanceof URL ? callersFetch : undefined;
    return { target, region, credentials, send };
  };

  const first = routeTo(checkedTarget(named, ""));
  if (ttlSeconds !== undefined && !(Number.isInteger(ttlSeconds) && ttlSeconds >= 1)) {
    throw invalidOption("ttlSeconds must be a whole number, 1 or more.");
  }
  if (!(timeoutMs >= 1 && timeoutMs <= MAX_TIMEOUT_MS)) {
    throw invalidOption(`timeoutMs must be from 1 to ${MAX_TIMEOUT_MS}.`);
  }
  if (!Array.isArray(allowedOrigins)) throw invalidOption("allowedOrigins must be a list.");
  return {
    first,
    fallback: fallback === undefined ? undefined : routeTo(checkedTarget(fallback, "fallback.")),
    ttlSeconds,
    timeoutMs,
    allowedOrigins: allowedOrigins.map(
      (origin) => checkedUrl(origin, "Each of allowedOrigins").origin,
    ),
    fetch: callersFetch,
  };
}

function checkedTarget(named: DoorDashAuthOptions["fallback"], prefix: string): string | URL {
  const { functionName, url, ...unknown } = typeof named === "object" ? { ...named } : {};
  const [typo] = Object.keys(unknown);
  if (typo) {
    throw invalidOption(
      `There is no option ${prefix}${typo}. Check its spelling against DoorDashAuthOptions.`,
    );
  }
  const target = url ? checkedUrl(url, `${prefix}url`) : functionName;
  if (!target || (url && functionName)) {
    throw invalidOption(`Give either ${prefix}functionName or ${prefix}url.`);
  }
  return target;
}

function checkedUrl(address: string | URL, option: string): URL {
  const url = parseTokenSafeUrl(address);
  if (!url) throw invalidOption(`${option} must be ${TOKEN_SAFE_URL}.`);
  return url;
}

function invalidOption(message: string): DoorDashTokenError {
  return new DoorDashTokenError("InvalidRequest", message);
}
