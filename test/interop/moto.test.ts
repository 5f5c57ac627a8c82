import { afterAll, beforeAll } from "vitest";
import { rotationSuite } from "../rotation/rotation-suite";
import type { SecretsBackend } from "../stand-ins/secrets-manager";
import { startTool } from "./tools";

let moto: Awaited<ReturnType<typeof startTool>>;
beforeAll(async () => {
  moto = await startTool((port) => ({
    args: ["-m", "moto.server", "-H", "127.0.0.1", "-p", port],
  }));
});
afterAll(() => moto?.stop());

rotationSuite(() => {
  // moto's threads take no lock, and AWS makes each call atomic. So calls go one at a time.
  let queue: Promise<unknown> = Promise.resolve();
  const send: SecretsBackend = async (action, input) => {
    const response = await fetch(moto.url, {
      method: "POST",
      headers: {
        "content-type": "application/x-amz-json-1.1",
        "x-amz-target": `secretsmanager.${action}`,
        authorization:
          "AWS4-HMAC-SHA256 Credential=dummy/20300101/us-east-1/secretsmanager/aws4_request",
      },
      body: JSON.stringify(input),
    });
    return { status: response.status, body: await response.json() };
  };
  // A repeated request token changes nothing in AWS, but makes moto overwrite the version.
  const answered = new Map();
  return (action, input) => {
    const token = input.ClientRequestToken ?? Symbol();
    if (!answered.has(token)) {
      queue = queue.then(() => send(action, input));
      answered.set(token, queue);
    }
    return answered.get(token);
  };
});
