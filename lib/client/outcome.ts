import { DoorDashTokenError } from "../errors/token-error";

/** A 401 for one of our tokens. */
export interface Rejection {
  /** The request has done nothing, and can be sent again whole. */
  readonly repeatable: boolean;
  /** Frees the connection of an answer that no one will read. */
  discard(): void;
}

/**
 * The members that we look for in the responses and errors of HTTP libraries. Each library has only
 * some.
 */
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

function answerIn(outcome: unknown): Outcome {
  return (outcome as Outcome | undefined)?.response ?? outcome ?? {};
}

/** The HTTP status in what a request returned or threw. */
export function statusOf(outcome: unknown): number | undefined {
  // DoorDash's SDK throws one class for a 401 and a 403, and only this code tells them apart.
  if ((outcome as Outcome | undefined)?.errorCode === "Unauthorized") return 401;
  const { status, statusCode } = answerIn(outcome);
  return [status, statusCode].find((value) => typeof value === "number");
}

/** Finds a 401, and keeps its body readable for as long as the search for a better token takes. */
export function findRejection(outcome: unknown): Rejection | undefined {
  if (statusOf(outcome) !== 401) return undefined;
  const answer = answerIn(outcome);
  keepReadable(answer);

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

const BODY = ["body", "bodyUsed", "arrayBuffer", "blob", "bytes", "clone", "json", "text"];

/**
 * A signal that fires during the search destroys the body of a response from `fetch`, even if all of
 * it has come. So the body is moved out of the signal's reach, and the response reads it from there.
 */
function keepReadable(response: unknown): void {
  const { body, headers } = response as Response;
  if (!(body instanceof ReadableStream) || body.locked) return;
  const buffer = new TransformStream({}, {}, { highWaterMark: 1024 });
  const copy = new Response(body.pipeThrough(buffer), { status: 401, headers });
  for (const name of BODY) {
    const get = (): unknown => Reflect.get(copy, name)?.bind?.(copy) ?? Reflect.get(copy, name);
    Object.defineProperty(response, name, { get, configurable: true });
  }
}

/** An RxJS Observable, as NestJS's HttpService returns, sends its request only after `withHeaders` has ended. */
export function refuseAnObservable<T>(result: T): T {
  const { subscribe, pipe } = (result ?? {}) as Record<string, unknown>;
  if (typeof subscribe !== "function" || typeof pipe !== "function") return result;
  throw new DoorDashTokenError(
    "InvalidRequest",
    "The function that you gave withHeaders returned an Observable, whose 401 cannot be seen. Wrap it in firstValueFrom().",
  );
}

/** A stream can be read only once, so a request with such a body cannot be repeated. */
export function isStream(body: unknown): boolean {
  return (
    typeof body === "object" && body !== null && (Symbol.asyncIterator in body || "pipe" in body)
  );
}
