import http from "node:http";
import https from "node:https";
import type { Duplex } from "node:stream";
import { Agent, type AgentConnectOpts } from "agent-base";
import { HttpProxyAgent } from "http-proxy-agent";
import { HttpsProxyAgent } from "https-proxy-agent";
import { nameOf } from "../../lambda/contract/errors";
import { Failure } from "../aws/errors";
import { type Send, send } from "../aws/http";
import type { AwsCredentials } from "../client";

type Env = Record<string, string | undefined>;

/** How a command reaches AWS and DoorDash. All of it is missing where no proxy is set. */
export interface Network {
  readonly send?: Send;
  /** For the SDK's clients. */
  readonly sdk?: {
    readonly requestHandler: { httpAgent: Agent; httpsAgent: Agent };
    readonly credentials: () => Promise<AwsCredentials>;
  };
}

/** Follows HTTPS_PROXY, HTTP_PROXY and NO_PROXY as the AWS CLI does. */
export function networkOf(env: Env): Network {
  const proxies = { http: proxyIn(env, "HTTP_PROXY"), https: proxyIn(env, "HTTPS_PROXY") };
  if (!proxies.http && !proxies.https) return {};
  const agent = new ProxyAgent(proxies, variable(env, "NO_PROXY") ?? "");
  const requestHandler = { httpAgent: agent, httpsAgent: agent };

  // The SDK's own calls for credentials, to SSO for one, would go past the proxy.
  let provider: (() => Promise<AwsCredentials>) | undefined;
  const credentials = async (): Promise<AwsCredentials> => {
    const { defaultProvider } = await import("@aws-sdk/credential-provider-node");
    const parentClientConfig = { region: env.AWS_REGION };
    provider ??= defaultProvider({ clientConfig: { requestHandler }, parentClientConfig });
    return provider();
  };
  return {
    send: (url, request) => send(url, request, agent),
    sdk: { requestHandler, credentials },
  };
}

class ProxyAgent extends Agent {
  readonly #proxies: Record<"http" | "https", URL | undefined>;
  readonly #exempt: string[];

  constructor(proxies: Record<"http" | "https", URL | undefined>, noProxy: string) {
    super();
    this.#proxies = proxies;
    this.#exempt = noProxy.toLowerCase().match(/[^\s,.][^\s,]*/g) ?? [];
  }

  async connect(
    request: http.ClientRequest,
    options: AgentConnectOpts,
  ): Promise<Duplex | http.Agent> {
    const { secureEndpoint, host, port } = options;
    const proxy = this.#proxies[secureEndpoint ? "https" : "http"];
    const covers = (name: string): boolean =>
      name === "*" || [`.${host}`, `.${host}:${port}`].some((own) => own.endsWith(`.${name}`));
    if (!proxy || this.#exempt.some(covers)) return (secureEndpoint ? https : http).globalAgent;

    // Only an error's name is ever shown. The proxy's address may hold a password, and its host not.
    const trouble = (cause: string): Error =>
      Object.assign(new Error(), { name: `${cause} from the proxy ${proxy.host}` });
    let status = 200;
    request.once("proxyConnect", ({ statusCode = 200 }) => {
      status = statusCode;
    });
    const tunnel = secureEndpoint ? new HttpsProxyAgent(proxy) : new HttpProxyAgent(proxy);
    const socket = await tunnel.connect(request as never, options).catch((error: unknown) => {
      throw trouble(nameOf(error));
    });
    // Its refusal would otherwise pass for the answer of AWS or DoorDash.
    if (status !== 200) throw trouble(`HTTP ${status}`);
    return socket;
  }
}

function variable(env: Env, name: string): string | undefined {
  return env[name.toLowerCase()] ?? env[name];
}

function proxyIn(env: Env, name: string): URL | undefined {
  const value = variable(env, name);
  if (!value) return undefined;
  const address = value.includes("://") ? value : `http://${value}`;
  if (/^https?:/i.test(address) && URL.canParse(address)) return new URL(address);
  throw new Failure(
    `${name} must be an http or https address, such as http://proxy:3128. Mend or unset it.`,
  );
}
