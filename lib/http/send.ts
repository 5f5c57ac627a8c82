import type { Agent } from "node:http";
import { type Stopwatch, startStopwatch } from "../time/stopwatch";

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
  /** Next.js would keep the answer, on disk too. */
  readonly cache?: "no-store";
}

export interface HttpAnswer {
  readonly status: number;
  readonly headers: { get(name: string): string | null };
  text(): Promise<string>;
}

/** Sends with Node's own client, which starts much faster than `fetch` and which no stub of that sees. */
export function send(url: string, request: HttpRequest, ownAgent?: Agent): Promise<HttpAnswer> {
  const { method, headers, body, signal } = request;
  // An `import` of these would load `fetch` too, for the WebSocket that node:http exports.
  const http = process.getBuiltinModule(url.startsWith("https:") ? "https" : "http");
  const agent = ownAgent ?? pooledAgent(http);

  return new Promise((resolve, reject) => {
    const sent = http.request(url, { method, headers, signal, agent }, (response) => {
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
    sent.on("error", (error) => {
      // Whatever ended this connection may have ended the idle ones too.
      dropIdleSockets(agent);
      reject(error);
    });
    sent.end(body);
  });
}

const IDLE_MS = 5000;
/** One pool for each of Node's own agents, however many clients the process makes. */
const pools = new WeakMap<Agent, { readonly agent: Agent; readonly sinceUse: Stopwatch }>();

function pooledAgent(http: { Agent: typeof Agent; globalAgent: Agent }): Agent {
  const pool = pools.get(http.globalAgent);
  // An idle connection closes by itself, but not while the container is frozen.
  if (pool && pool.sinceUse() > IDLE_MS) dropIdleSockets(pool.agent);
  // With NODE_USE_ENV_PROXY, Node gives its own agent the proxy settings, and no other.
  const { proxyEnv } = (http.globalAgent as { options?: { proxyEnv?: object } }).options ?? {};
  const settings = { keepAlive: true, maxSockets: 50, timeout: IDLE_MS, proxyEnv };
  const agent = pool?.agent ?? new http.Agent(settings);
  pools.set(http.globalAgent, { agent, sinceUse: startStopwatch() });
  return agent;
}

function dropIdleSockets({ freeSockets }: Agent): void {
  for (const socket of Object.values(freeSockets).flat()) socket?.destroy();
}
