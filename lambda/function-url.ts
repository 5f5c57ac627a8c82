import { FunctionError, HTTP_STATUS, printable } from "./contract/errors";
import { checkSize, fieldsOf, invalid, quote } from "./contract/request";

/** Payload format 2.0. A direct caller can send this shape too, so no field's type is taken on trust. */
interface UrlEvent {
  readonly rawPath?: unknown;
  readonly queryStringParameters?: unknown;
  readonly body?: unknown;
  readonly isBase64Encoded?: unknown;
  readonly requestContext: {
    readonly http: { readonly method?: unknown };
    readonly authorizer?: { readonly iam?: { readonly userArn?: unknown } };
  };
}

export interface UrlResponse {
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
}

const MAX_ARN_LENGTH = 2048;

export function isUrlEvent(event: unknown): event is UrlEvent {
  return Boolean((event as Partial<UrlEvent> | null | undefined)?.requestContext?.http);
}

export function callerOf(event: UrlEvent): string | undefined {
  const arn = event.requestContext.authorizer?.iam?.userArn;
  return typeof arn === "string" ? printable(arn.slice(0, MAX_ARN_LENGTH)) : undefined;
}

/** The query and the body together, as the payload that a direct caller would have sent. */
export function payloadOf(event: UrlEvent): Record<string, unknown> {
  if (event.rawPath !== "/") {
    throw new FunctionError("NotFound", "There is no such path. Ask for a token at /.");
  }
  const { method } = event.requestContext.http;
  if (method !== "GET" && method !== "POST") {
    throw new FunctionError("MethodNotAllowed", "Ask for a token with GET or POST.");
  }

  const body = fieldsOf(bodyOf(event));
  const query = fieldsOf(event.queryStringParameters);
  checkSize(JSON.stringify(query));
  const twice = Object.keys(query).find((name) => Object.hasOwn(body, name));
  if (twice) throw invalid(`${quote(twice)} is in both the query and the body. Send it once.`);
  if (typeof query.ttlSeconds === "string" && /^\d+$/.test(query.ttlSeconds)) {
    query.ttlSeconds = Number(query.ttlSeconds);
  }
  return { ...query, ...body };
}

function bodyOf(event: UrlEvent): unknown {
  if (typeof event.body !== "string") return undefined;
  const bytes = Buffer.from(event.body, event.isBase64Encoded ? "base64" : "utf8");
  checkSize(bytes);
  try {
    return JSON.parse(bytes.toString().trim() || "null");
  } catch {
    throw invalid('The body is not JSON. Send none, or an object such as {"ttlSeconds":600}.');
  }
}

export function urlResponse(statusCode: number, body: object): UrlResponse {
  const headers: Record<string, string> = {
    "Content-Type": "application/json",
    "Cache-Control": "no-store",
  };
  if (statusCode === HTTP_STATUS.MethodNotAllowed) headers.Allow = "GET, POST";
  return { statusCode, headers, body: JSON.stringify(body) };
}
