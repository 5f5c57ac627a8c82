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
  /** The address answers good and bad tokens alike, so trying again will not help. */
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
  if (status >= 200 && status < 300) return { ...own, verdict: "passed" };
  if (status === 401) return { ...own, verdict: "refused" };
  if (status !== 403 && status !== 404) {
    return { ...own, verdict: "unproven", wrongAddress: !mayPass(status) };
  }

  // Some addresses answer 403 or 404 to any token. A token with a spoiled signature shows whether
  // this one does.
  const {
    status: control = 0,
    answer: toControl,
    isIntercepted,
  } = await get(url, spoiled(headers), send);
  const answer = `${own.answer}; with the signature spoiled, ${toControl}`;
  return (control === 401 || control === 403) && control !== status
    ? { status, answer, verdict: "passed" }
    : { status, answer, verdict: "unproven", wrongAddress: !mayPass(control), isIntercepted };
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
      if (!mayPass(status) && isAWebPage(text, response.headers.get("content-type"))) {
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

function mayPass(status: number): boolean {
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
