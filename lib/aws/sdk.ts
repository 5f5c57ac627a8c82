import { nameOf } from "../../lambda/contract/errors";
import { DoorDashTokenError } from "../errors/token-error";
import type { AwsAccess } from "./aws-access";
import { configMentions } from "./config-files";
import { CredentialChain } from "./credential-chain";

/**
 * The loaded SDK for each region. Clients share it, and its credentials, until an AWS_ variable
 * changes.
 */
const loaded = new Map<string | undefined, { settings: string; access: Promise<AwsAccess> }>();

/** The AWS SDK finds the region, the credentials and the endpoint. It sends nothing to Lambda. */
export function loadSdk(region: string | undefined): Promise<AwsAccess> {
  const settings = Object.entries(process.env)
    .filter(([name]) => name.startsWith("AWS_"))
    .join();
  let shared = loaded.get(region);
  if (shared?.settings !== settings) {
    shared = { settings, access: load(region) };
    loaded.set(region, shared);
  }
  return shared.access;
}

async function load(region: string | undefined): Promise<AwsAccess> {
  const { InvokeCommand, LambdaClient } = await importSdk().catch((error: unknown) => {
    throw cannotLoad(error);
  });
  // Under NODE_USE_ENV_PROXY, only Node's global agents use the proxy, and the SDK would make its own.
  const requestHandler = {
    httpAgent: process.getBuiltinModule("http").globalAgent,
    httpsAgent: process.getBuiltinModule("https").globalAgent,
  };
  // Without ignoreCache, the SDK would read the credentials file only once in a process.
  const settings = { region, ignoreCache: true, clientConfig: { requestHandler } };
  const chain = new CredentialChain(
    () => new LambdaClient(settings).config.credentials,
    configMentions("credential_process"),
  );
  const unsigned = new LambdaClient({
    region,
    credentials: { accessKeyId: "", secretAccessKey: "" },
  });

  return {
    region: () => unsigned.config.region(),
    credentials: (options) => chain.get(options?.forceRefresh),
    abandonCredentials: () => chain.abandon(),
    // The SDK shows a configured endpoint only in a request, so one is built and then stopped.
    async endpoint() {
      let address = "";
      const command = new InvokeCommand({ FunctionName: "none" });
      command.middlewareStack.add(
        () => async (args) => {
          const { protocol, hostname, port, path } = args.request as Record<string, string>;
          address = `${protocol}//${hostname}${port ? `:${port}` : ""}${path}`;
          return { output: { $metadata: {} }, response: undefined };
        },
        { step: "build" },
      );
      await unsigned.send(command);
      return address.replace(/\/[\d-]+\/functions\/none\/invocations$/, "");
    },
  };
}

/**
 * This imports the package directly. If it imported a module of ours that imports the package, a
 * bundler would hoist that import, and every caller would load the SDK. The function is async
 * because webpack's import() throws at once when its chunk is missing.
 */
async function importSdk(): Promise<typeof import("@aws-sdk/client-lambda")> {
  return import("@aws-sdk/client-lambda");
}

export function cannotLoad(error: unknown): DoorDashTokenError {
  return new DoorDashTokenError(
    "InvalidRequest",
    `The AWS SDK is needed here to find the region, credentials or endpoint, and cannot be loaded (${nameOf(error)}). ` +
      "Give region and credentials, or install @aws-sdk/client-lambda and leave it out of your bundle.",
  );
}
