import { SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { regionOf, setKeyCommand } from "./contract/names";
import { fromEnvironment } from "./contract/settings";
import { createHandler, type Handler } from "./handler";
import { secretSource } from "./secret-source";

const { env } = process;
const { secretArn, ...settings } = fromEnvironment(env);
const functionName = env.AWS_LAMBDA_FUNCTION_NAME ?? "doordash-jwt";

const client = new SecretsManagerClient({
  region: regionOf(secretArn) ?? env.AWS_REGION,
  // Lambda puts the role's credentials here, so the bundle leaves the SDK's credential chain out.
  credentials: {
    accessKeyId: env.AWS_ACCESS_KEY_ID ?? "",
    secretAccessKey: env.AWS_SECRET_ACCESS_KEY ?? "",
    sessionToken: env.AWS_SESSION_TOKEN,
  },
  // These are the SDK's defaults. Giving them saves the first request a search for configuration.
  defaultsMode: "legacy",
  retryMode: "standard",
  maxAttempts: 3,
  // A connection kept through a freeze can die unnoticed, and the next read would time out on it.
  requestHandler: { httpsAgent: { keepAlive: false } },
});

export const handler: Handler = createHandler({
  keySource: secretSource(client, secretArn, setKeyCommand(functionName, env.AWS_REGION)),
  clock: () => Date.now(),
  settings,
  functionName,
  // Lambda wraps what console.log writes, and CloudWatch would not find the metrics in it.
  log: (line) => process.stdout.write(line),
});

// Lambda's init phase gets more CPU than a request does, so the slow work is done here. It is
// awaited, because the container may freeze as soon as init ends.
await handler.prepare();
