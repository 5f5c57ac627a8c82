import http from "node:http";
import https from "node:https";
import type { Duplex } from "node:stream";
import { Agent, type AgentConnectOpts } from "agent-base";
import { HttpProxyAgent } from "http-proxy-agent";
import { HttpsProxyAgent } from "https-proxy-agent";
import { nameOf } from "../../../lambda/contract/errors";
import { type Send, send } from "../../aws/http";
import { isContainerName, isLoopback } from "../../aws/private-url";
import { type AwsCredentials, credentialsAtHand, holding } from "../../invoke/credentials";

type Env = Record<string, string | undefined>;

/** How a command reaches AWS and DoorDash. All of it is missing where no proxy is set. */
interface Network {
  readonly send?: Send;
  /** For the SDK's clients. */
  readonly sdk?: {
    readonly requestHandler?: { httpAgent: Agent; httpsAgent: Agent };
    readonly credentials: () => Promise<AwsCredentials>;
  };
}

/** Follows HTTPS_PROXY, HTTP_PROXY and NO_PROXY as the AWS CLI does. */
export function networkOf(env: Env): Network {
  const hasProxy = variable(env, "HTTP_PROXY") || variable(env, "HTTPS_PROXY");
  const agent = hasProxy ? new ProxyAgent(env) : undefined;
  const requestHandler = agent && { httpAgent: agent, httpsAgent: agent };

  // The SDK's own calls for credentials, to SSO for one, would go past the proxy.
  let provider: (() => Promise<AwsCredentials>) | undefined;
  const credentials = async (): Promise<AwsCredentials> => {
    const atHand = credentialsAtHand();
    if (atHand) return atHand;
    const { defaultProvider } = await import("@aws-sdk/credential-provider-node");
    const parentClientConfig = { region: env.AWS_REGION };
    provider ??= defaultProvider({ clientConfig: { requestHandler }, parentClientConfig });
    return provider();
  };
  return {
    send: agent && ((url, request) => send(url, request, agent)),
    sdk: { requestHandler, credentials: holding(credentials) },
  };
}

class ProxyAgent extends Agent {
  readonly #env: Env;

  constructor(env: Env) {
    super();
    this.#env = env;
  }

  async connect(
    request: http.ClientRequest,
    options: AgentConnectOpts,
  ): Promise<Duplex | http.Agent> {
    const { secureEndpoint } = options;
    const proxy = proxyFor(options, this.#env);
    if (!proxy) return (secureEndpoint ? https : http).globalAgent;

    let status = 200;
    request.once("proxyConnect", ({ statusCode = 200 }) => {
      status = statusCode;
    });
    const tunnel = secureEndpoint ? new HttpsProxyAgent(proxy) : new HttpProxyAgent(proxy);
    const socket = await tunnel.connect(request as never, options).catch((error: unknown) => {
      throw trouble(`${nameOf(error)} from the proxy ${proxy.host}`);
    });
    // Its refusal would otherwise pass for the answer of AWS or DoorDash.
    if (status !== 200) throw trouble(`HTTP ${status} from the proxy ${proxy.host}`);
    return socket;
  }
}

function variable(env: Env, name: string): string | undefined {
  return env[name.toLowerCase()] ?? env[name];
}

function proxyFor(
  { secureEndpoint, host = "", port }: AgentConnectOpts,
  env: Env,
): URL | undefined {
  const name = secureEndpoint ? "HTTPS_PROXY" : "HTTP_PROXY";
  const value = variable(env, name);
  const exempt =
    variable(env, "NO_PROXY")
      ?.toLowerCase()
      .match(/[^\s,.][^\s,]*/g) ?? [];
  const covers = (entry: string): boolean =>
    entry === "*" || [`.${host}`, `.${host}:${port}`].some((own) => own.endsWith(`.${entry}`));
  if (!value || exempt.some(covers)) return undefined;

  const address = value.includes("://") ? value : `http://${value}`;
  if (!/^https?:/i.test(address) || !URL.canParse(address)) {
    throw trouble(`${name} is no http or https address`);
  }
  const proxy = new URL(address);
  // Plain http may carry a token only because it stays on this machine.
  const wouldLeave =
    !secureEndpoint && (isLoopback(host) || isContainerName(host)) && !isLoopback(proxy.hostname);
  return wouldLeave ? undefined : proxy;
}

/** Of a network error only the name is ever shown. It never has the proxy's password in it. */
function trouble(name: string): Error {
  return Object.assign(new Error(), { name });
}
