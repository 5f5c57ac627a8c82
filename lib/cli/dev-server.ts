import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type Server } from "node:http";
import type { Handler, UrlResponse } from "../../lambda/handler";
import { readInput } from "./read-input";

const FOREIGN: UrlResponse = {
  statusCode: 403,
  headers: { "Content-Type": "application/json" },
  body: JSON.stringify({
    code: "AccessDenied",
    message: "This server answers only its own Host and Origin.",
  }),
};

/** Serves a handler on 127.0.0.1 as its function URL would, but without IAM. */
export async function serve(handler: Handler, port: number): Promise<Server> {
  const answer = async (request: IncomingMessage): Promise<UrlResponse> => {
    if (isForeign(request)) return FOREIGN;
    return (await handler(await toEvent(request), { awsRequestId: randomUUID() })) as UrlResponse;
  };
  const server = createServer((request, response) => {
    answer(request).then(
      ({ statusCode, headers, body }) => response.writeHead(statusCode, headers).end(body),
      () => response.destroy(),
    );
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return server;
}

/** Any web page can make a browser call 127.0.0.1, and DNS rebinding would let it read the token. */
function isForeign({ headers: { host = "", origin } }: IncomingMessage): boolean {
  return (
    !/^(?:127\.0\.0\.1|localhost)(?::\d+)?$/i.test(host) ||
    (origin !== undefined && origin !== `http://${host}`)
  );
}

async function toEvent(request: IncomingMessage): Promise<object> {
  const [rawPath, ...rawQuery] = (request.url ?? "").split("?");
  const query = new URLSearchParams(rawQuery.join("?"));
  return {
    rawPath,
    queryStringParameters: Object.fromEntries(
      [...query.keys()].map((name) => [name, query.getAll(name).join(",")]),
    ),
    // Left open when a long body is cut short, so that the refusal can still be sent.
    body: (await readInput(request.iterator({ destroyOnReturn: false }))).toString("base64"),
    isBase64Encoded: true,
    requestContext: { http: { method: request.method } },
  };
}
