import type { Rejection } from "./authorized-call";

/** What the responses and errors of HTTP libraries may have. None has it all. */
interface Outcome {
  readonly status?: unknown;
  readonly statusCode?: unknown;
  readonly response?: Outcome;
  readonly body?: { cancel?(): Promise<void>; dump?(): Promise<void> };
  readonly resume?: () => void;
  /** @doordash/sdk */
  readonly errorCode?: unknown;
  /** fetch */
  readonly redirected?: boolean;
  /** got */
  readonly redirectUrls?: readonly unknown[];
  /** superagent */
  readonly redirects?: readonly unknown[];
  /** axios */
  readonly config?: { readonly data?: unknown };
  readonly request?: {
    /** axios */
    readonly _redirectable?: { readonly _redirectCount?: number };
    /** got */
    readonly options?: { readonly body?: unknown };
  };
}

/** Finds a 401 in what a request returned or threw. */
export function findRejection(outcome: unknown): Rejection | undefined {
  const { response, errorCode } = (outcome ?? {}) as Outcome;
  const answer = (response ?? outcome ?? {}) as Outcome;
  // DoorDash's SDK throws one class for a 401 and a 403, and only this code tells them apart.
  if (answer.status !== 401 && answer.statusCode !== 401 && errorCode !== "Unauthorized") {
    return undefined;
  }

  const { body, config, request } = answer;
  // After a redirect, the first address has taken the request, and may have acted on it.
  const redirected =
    answer.redirected ||
    (answer.redirectUrls ?? answer.redirects)?.length ||
    request?._redirectable?._redirectCount;
  return {
    repeatable: !redirected && !isStream(config?.data ?? request?.options?.body),
    discard() {
      (body?.cancel?.() ?? body?.dump?.())?.catch(() => {});
      answer.resume?.();
    },
  };
}

/** What cannot be read a second time. */
export function isStream(body: unknown): boolean {
  return (
    typeof body === "object" && body !== null && (Symbol.asyncIterator in body || "pipe" in body)
  );
}
