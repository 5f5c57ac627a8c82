import { randomBytes, randomUUID } from "node:crypto";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { Option } from "commander";
import type { AccessKey } from "../../../lambda/contract/access-key";
import { nameOf } from "../../../lambda/contract/errors";
import { DEFAULT_SETTINGS } from "../../../lambda/contract/settings";
import { signToken } from "../../../lambda/contract/token";
import { createHandler, type Handler } from "../../../lambda/handler";
import { Failure } from "../../errors/failure";
import type { Command } from "../command";
import { DEFAULT_HOST, serve } from "../dev/server";
import { keyOption, numberOption } from "../flags";
import { readKey } from "../terminal/key-input";

const DEFAULT_PORT = 8787;

export const dev: Command<{ key?: string; host?: string; port?: number }> = {
  usage: "dev",
  description: "serve the function on 127.0.0.1, without AWS",
  help: ["--key key.json"],
  options: () => [
    keyOption("sign with this access key, not a throwaway one"),
    new Option("--host <address>", "listen here, for other containers (default: 127.0.0.1)"),
    numberOption(
      "--port <port>",
      `0 for any (default: ${DEFAULT_PORT}, or any if that is taken)`,
      0,
      65_535,
    ),
  ],

  async run(flags, terminal) {
    const { host = DEFAULT_HOST } = flags;
    const given = flags.key === undefined ? undefined : await readKey(flags.key, terminal);
    const [key, throwaway] = [given?.key ?? throwawayKey(), !given];
    const handler = createHandler({
      keySource: async () => ({ key, versionId: "local" }),
      clock: terminal.clock,
      settings: DEFAULT_SETTINGS,
      functionName: "doordash-jwt-dev",
      log: terminal.stderr,
    });
    const { token } = await signToken(key, terminal.clock(), DEFAULT_SETTINGS.defaultTtlSeconds);

    const server = await listen(handler, host, flags.port);
    const { address, port } = server.address() as AddressInfo;
    // A server that listens on every address can be reached at 127.0.0.1, so show that.
    const shown = ["0.0.0.0", "::"].includes(address) ? DEFAULT_HOST : address;
    const url = `http://${shown.includes(":") ? `[${shown}]` : shown}:${port}/`;
    if (host !== DEFAULT_HOST) {
      terminal.progress(
        `Warning: whoever can reach ${host}, port ${port}, gets tokens without authentication.`,
      );
    }
    const aboutTheKey = throwaway
      ? "The key is a throwaway, so DoorDash will not take this token. For a real one, save an access key\n" +
        "from DoorDash's portal as key.json and add --key key.json (in a clone: npm start -- --key key.json)."
      : `Tokens are signed with key ${key.keyId}. Any program on this machine can ask for one.`;
    return {
      text: `Serving tokens at ${url} until Ctrl-C.\n\nA first token:\n  ${token}\n\nGet another:\n  curl ${url}\n\n${aboutTheKey}`,
      json: { url, token, keyId: key.keyId, throwaway },
      stillRunning: true,
    };
  },
};

async function listen(handler: Handler, host: string, port: number | undefined): Promise<Server> {
  try {
    return await serve(handler, host, port ?? DEFAULT_PORT);
  } catch (error) {
    if (port === undefined) return listen(handler, host, 0);
    throw new Failure(
      `Cannot listen on ${host}, port ${port} (${nameOf(error)}). Give another --port, or 0 for any; --host must be an address of this machine.`,
    );
  }
}

function throwawayKey(): AccessKey {
  return {
    developerId: randomUUID(),
    keyId: randomUUID(),
    signingSecret: randomBytes(32).toString("base64url"),
  };
}
