import { randomBytes, randomUUID } from "node:crypto";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import type { AccessKey } from "../../../lambda/contract/access-key";
import { nameOf } from "../../../lambda/contract/errors";
import { DEFAULT_SETTINGS } from "../../../lambda/contract/settings";
import { signToken } from "../../../lambda/contract/token";
import { createHandler, type Handler } from "../../../lambda/handler";
import { Failure } from "../../failure/failure";
import { DEFAULT_HOST, serve } from "../dev/server";
import { obtainKey } from "../terminal/key-input";
import type { Result, Terminal } from "../terminal/terminal";

export const DEFAULT_PORT = 8787;

interface DevFlags {
  readonly key?: string;
  readonly host?: string;
  readonly port?: number;
}

/** The server stays up after the result is printed, until the process is ended. */
export async function devCommand(flags: DevFlags, terminal: Terminal): Promise<Result> {
  const { host = DEFAULT_HOST } = flags;
  const throwaway = flags.key === undefined;
  const key = (flags.key && (await obtainKey(flags.key, terminal))?.key) || throwawayKey();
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
  // A server on every address is on this one too.
  const shown = ["0.0.0.0", "::"].includes(address) ? DEFAULT_HOST : address;
  const url = `http://${shown.includes(":") ? `[${shown}]` : shown}:${port}/`;
  if (host !== DEFAULT_HOST) {
    terminal.stderr(
      `Warning: whoever can reach ${host}, port ${port}, gets tokens without authentication.\n`,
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
}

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
