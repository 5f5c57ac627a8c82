import type { Agent } from "node:http";

/** Anything but a JSON object gives `{}`. The parser's error would quote the text, a token perhaps. */
export function parseAnswer(text: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(text) };
  } catch {
    return {};
  }
}

/** As much of `fetch` as a call to AWS, or a check with DoorDash, needs. */
export type Send = (url: string, request: HttpRequest) => Promise<HttpAnswer>;

interface HttpRequest {
  readonly method: "GET" | "POST";
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly signal: AbortSignal;
  /** A redirect would carry the credentials along. */
  readonly redirect: "manual";
}

export interface HttpAnswer {
  readonly status: number;
  readonly headers: { get(name: string): string | null };
  text(): Promise<string>;
}

/** One pool for the process, however many clients it makes. An idle connection closes by itself. */
const POOL = { keepAlive: true, maxSockets: 50, timeout: 5000 };
const agents = new Map<string, Agent>();

/** Sends with Node's own client, which starts much faster than `fetch` and which no stub of that sees. */
export function send(url: string, request: HttpRequest, agent?: Agent): Promise<HttpAnswer> {
  const { method, headers, body, signal } = request;
  const scheme = url.startsWith("https:") ? "https" : "http";
  // An `import` of these would load `fetch` too, for the WebSocket that node:http exports.
  const http = process.getBuiltinModule(scheme);
  if (!agents.has(scheme)) agents.set(scheme, new http.Agent(POOL));

  return new Promise((resolve, reject) => {
    const options = { method, headers, signal, agent: agent ?? agents.get(scheme) };
    const sent = http.request(url, options, (response) => {
      let text = "";
      response.setEncoding("utf8").on("error", reject);
      response.on("data", (chunk: string) => {
        text += chunk;
      });
      response.on("end", () =>
        resolve({
          status: response.statusCode ?? 0,
          headers: { get: (name) => response.headers[name]?.toString() ?? null },
          text: async () => text,
        }),
      );
    });
    sent.on("error", reject).end(body);
  });
}
