import http from "node:http";
import https from "node:https";
import type { Duplex } from "node:stream";
import { Agent, type AgentConnectOpts } from "agent-base";
import { HttpProxyAgent } from "http-proxy-agent";
import { HttpsProxyAgent } from "https-proxy-agent";
import { nameOf } from "../../../lambda/contract/errors";
import { isContainerName, isLoopback } from "../../http/token-safe-url";
import type { Environment } from "../terminal/terminal";

/**
 * Follows HTTPS_PROXY, HTTP_PROXY and NO_PROXY as the AWS CLI does. Gives nothing if Node's own
 * agents will do.
 *
 * @param ca the certificate authorities to trust, if those are not Node's own
 */
export function agentOf(env: Environment, ca: string[] | undefined): Agent | undefined {
  const hasAProxy = variable(env, "HTTP_PROXY") || variable(env, "HTTPS_PROXY");
  return hasAProxy || ca ? new ProxyAgent(env, ca) : undefined;
}

class ProxyAgent extends Agent {
  readonly #env: Environment;
  readonly #trust: { readonly ca?: string[] };

  constructor(env: Environment, ca: string[] | undefined) {
    super();
    this.#env = env;
    this.#trust = { ca };
  }

  async connect(
    request: http.ClientRequest,
    options: AgentConnectOpts,
  ): Promise<Duplex | http.Agent> {
    const { secureEndpoint } = options;
    const proxy = proxyFor(options, this.#env);
    // Node's global agents would use the proxy after all, under NODE_USE_ENV_PROXY.
    if (!proxy) return secureEndpoint ? new https.Agent(this.#trust) : new http.Agent();

    let status = 200;
    request.once("proxyConnect", ({ statusCode = 200 }) => {
      status = statusCode;
    });
    const tunnel = new (secureEndpoint ? HttpsProxyAgent : HttpProxyAgent)(proxy, this.#trust);
    const socket = await tunnel
      .connect(request as never, { ...options, ...this.#trust })
      .catch((error: unknown) => {
        throw trouble(`${nameOf(error)} from the proxy ${proxy.host}`);
      });
    // The proxy's refusal would otherwise be taken for an answer from AWS or DoorDash.
    if (status !== 200) throw trouble(`HTTP ${status} from the proxy ${proxy.host}`);
    return socket;
  }
}

function variable(env: Environment, name: string): string | undefined {
  return env[name.toLowerCase()] ?? env[name];
}

function proxyFor(
  { secureEndpoint, host = "", port }: AgentConnectOpts,
  env: Environment,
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
  // Plain http to a local address carries a token unencrypted, so it must not go to a remote proxy.
  const wouldLeave =
    !secureEndpoint && (isLoopback(host) || isContainerName(host)) && !isLoopback(proxy.hostname);
  return wouldLeave ? undefined : proxy;
}

/**
 * Commands show only a network error's name, so the cause goes there. It must not hold the proxy's
 * password.
 */
function trouble(name: string): Error {
  return Object.assign(new Error(), { name });
}
