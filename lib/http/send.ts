import type { Agent } from "node:http";
import { type Stopwatch, startStopwatch } from "../time/stopwatch";

/**
 * Gives `{}` for anything but a JSON object. The parser's error is dropped, because it may quote a
 * token.
 */
export function parseAnswer(text: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(text) };
  } catch {
    return {};
  }
}

/** The part of `fetch` that a call to AWS, or a check with DoorDash, needs. */
export type Send = (url: string, request: HttpRequest) => Promise<HttpAnswer>;

interface HttpRequest {
  readonly method: "GET" | "POST";
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly signal: AbortSignal;
  /** Following a redirect would send the credentials to another address. */
  readonly redirect: "manual";
  /** Without this, Next.js may cache the answer and its token, on disk too. */
  readonly cache?: "no-store";
}

export interface HttpAnswer {
  readonly status: number;
  readonly headers: { get(name: string): string | null };
  text(): Promise<string>;
}

/**
 * Sends with node:http, which loads much faster than `fetch`. A test's stub of `fetch` does not see
 * these requests.
 */
export function send(url: string, request: HttpRequest, ownAgent?: Agent): Promise<HttpAnswer> {
  const { method, headers, body, signal } = request;
  // Importing node:http would load `fetch` too, because the module exports a WebSocket.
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
/** All clients in a process share one pool of connections for http, and one for https. */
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
