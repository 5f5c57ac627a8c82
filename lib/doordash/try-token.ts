import { nameOf, printable } from "../../lambda/contract/errors";
import { parseAnswer, type Send } from "../http/send";
import { DEFAULT_TIMEOUT_MS, withDeadline } from "../time/deadline";

export const DEFAULT_CHECK_URL = "https://openapi.doordash.com/developer/v1/businesses";

export interface Trial {
  readonly verdict: "passed" | "refused" | "unproven";
  /** The status of the answer to the real token, if one came. */
  readonly status?: number;
  /** What was answered, fit to show. */
  readonly answer: string;
  /** The address proves nothing about this key, so trying again will not help. */
  readonly wrongAddress?: boolean;
  /** A web page came in place of the API's answer. */
  readonly isIntercepted?: boolean;
}

type Headers = Readonly<Record<string, string>>;
type Reply = Pick<Trial, "status" | "answer" | "isIntercepted">;

const MAX_MESSAGE_LENGTH = 200;

/** Finds out with a harmless GET whether DoorDash takes the token in these headers. */
export async function tryToken(url: URL, headers: Headers, send: Send = fetch): Promise<Trial> {
  const own = await get(url, headers, send);
  const { status = 0 } = own;
  if (isSuccess(status)) return { ...own, verdict: "passed" };
  if (status === 401) return { ...own, verdict: "refused" };
  // People try a key on a delivery that does not exist. A wrong address gives a 404 too, to any token.
  if (status === 404) return withControl(own, await get(url, spoiled(headers), send));
  return { ...own, verdict: "unproven", wrongAddress: !isTransient(status) };
}

/** As `tryToken`, and a 2xx counts only if the address does not let anyone in. */
export async function proveToken(url: URL, headers: Headers, send: Send = fetch): Promise<Trial> {
  const trial = await tryToken(url, headers, send);
  if (!isSuccess(trial.status ?? 0)) return trial;
  return withControl(trial, await get(url, spoiled(headers), send));
}

/** @param control the answer to the same token with a spoiled signature, which must be turned away */
function withControl({ status = 0, answer: own }: Reply, control: Reply): Trial {
  const { status: toControl = 0, isIntercepted } = control;
  const answer = `${own}; with the signature spoiled, ${control.answer}`;
  const refusals = isSuccess(status) ? [400, 401, 403, 404] : [401, 403];
  return refusals.includes(toControl)
    ? { status, answer, verdict: "passed" }
    : { status, answer, verdict: "unproven", wrongAddress: !isTransient(toControl), isIntercepted };
}

async function get(url: URL, ours: Headers, send: Send): Promise<Reply> {
  // A firewall may turn away a request that has no User-Agent.
  const headers = { "User-Agent": "doordash-jwt", ...ours };
  try {
    return await withDeadline(DEFAULT_TIMEOUT_MS, async (signal) => {
      const response = await send(url.href, { method: "GET", headers, signal, redirect: "manual" });
      const { status } = response;
      const text = await response.text();
      // The status of a proxy's or a firewall's page says nothing about the token, so it is dropped.
      if (!isTransient(status) && isAWebPage(text, response.headers.get("content-type"))) {
        return { answer: `a web page with HTTP ${status}`, isIntercepted: true };
      }
      const { message } = parseAnswer(text);
      const reason =
        status >= 400 && typeof message === "string" ? ` "${withoutTheToken(message)}"` : "";
      return { status, answer: `HTTP ${status}${reason}` };
    });
  } catch (error) {
    return { answer: nameOf(error) };
  }
}

/** JSON counts as the API's answer, whatever its content type. */
function isAWebPage(text: string, contentType: string | null): boolean {
  return /^\s*</.test(text) || (/html/i.test(contentType ?? "") && /^\s*[^\s{[]/.test(text));
}

function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

function isTransient(status: number): boolean {
  return status === 0 || status === 408 || status === 429 || status >= 500;
}

/**
 * Changes the signature's first character. A change to the last one might decode to the same bytes.
 */
function spoiled({ Authorization = "", ...others }: Headers): Headers {
  const changed = Authorization.replace(/\.(.)(?=[^.]*$)/, (_, first) =>
    first === "A" ? ".B" : ".A",
  );
  return { ...others, Authorization: changed };
}

/**
 * DoorDash's message may quote the token. Each part of a token is longer than a key id, which may
 * be shown.
 */
function withoutTheToken(message: string): string {
  const text = printable(message.replace(/[\w-]{40,}/g, "[hidden]"));
  return text.length > MAX_MESSAGE_LENGTH ? `${text.slice(0, MAX_MESSAGE_LENGTH)}...` : text;
}
