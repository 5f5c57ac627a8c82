import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type Server } from "node:http";
import { isIP } from "node:net";
import type { Handler, UrlResponse } from "../../../lambda/handler";
import { isContainerName } from "../../http/token-safe-url";
import { readInput } from "../terminal/read-input";

export const DEFAULT_HOST = "127.0.0.1";
const INVOKE_PATH = /^\/2015-03-31\/functions\/[^/]+\/invocations$/;

/** Serves a handler as its function URL and Lambda's `Invoke` would, but without IAM. */
export async function serve(handler: Handler, host: string, port: number): Promise<Server> {
  const call = (event: unknown): ReturnType<Handler> =>
    handler(event, { awsRequestId: randomUUID() });

  async function answer(request: IncomingMessage): Promise<UrlResponse> {
    if (isForeign(request, host)) {
      return json(403, {
        code: "AccessDenied",
        message: "This server answers only its own Host and Origin.",
      });
    }
    const [path = "", ...query] = (request.url ?? "").split("?");
    // Left open when a long body is cut short, so that the refusal can still be sent.
    const body = await readInput(request.iterator({ destroyOnReturn: false }));
    if (request.method !== "POST" || !INVOKE_PATH.test(path)) {
      return (await call(urlEvent(request.method, path, query.join("?"), body))) as UrlResponse;
    }

    let event: unknown;
    try {
      event = JSON.parse(body.toString() || "{}");
    } catch {
      const type = { "X-Amzn-ErrorType": "InvalidRequestContentException" };
      return json(400, { message: "The payload is not JSON." }, type);
    }
    return call(event).then(
      (response) => json(200, response),
      ({ name, message }: Error) =>
        json(
          200,
          { errorType: name, errorMessage: message },
          { "X-Amz-Function-Error": "Unhandled" },
        ),
    );
  }

  const server = createServer((request, response) => {
    answer(request).then(
      ({ statusCode, headers, body }) => response.writeHead(statusCode, headers).end(body),
      () => response.destroy(),
    );
  });
  await once(server.listen(port, host), "listening");
  return server;
}

/** Any web page can make a browser call this server, and DNS rebinding would let it read the token. */
function isForeign({ headers: { host = "", origin } }: IncomingMessage, ownHost: string): boolean {
  const name = host.toLowerCase().replace(/:\d+$/, "");
  const isOwn =
    ownHost === DEFAULT_HOST
      ? name === DEFAULT_HOST || name === "localhost"
      : name === ownHost || isContainerName(name) || isIP(name.replace(/[[\]]/g, "")) > 0;
  return !isOwn || (origin !== undefined && origin !== `http://${host}`);
}

function urlEvent(method: unknown, rawPath: string, rawQuery: string, body: Buffer): object {
  const query = new URLSearchParams(rawQuery);
  return {
    rawPath,
    queryStringParameters: Object.fromEntries(
      [...query.keys()].map((name) => [name, query.getAll(name).join(",")]),
    ),
    body: body.toString("base64"),
    isBase64Encoded: true,
    requestContext: { http: { method } },
  };
}

function json(statusCode: number, body: object, headers: Record<string, string> = {}): UrlResponse {
  return {
    statusCode,
    headers: { "Content-Type": "application/json", ...headers },
    body: JSON.stringify(body),
  };
}
