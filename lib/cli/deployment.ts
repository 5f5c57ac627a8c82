import {
  GetFunctionConfigurationCommand,
  GetFunctionUrlConfigCommand,
  LambdaClient,
} from "@aws-sdk/client-lambda";
import { accountOf, regionOf } from "../../lambda/contract/names";
import {
  type Configuration,
  DEFAULT_SETTINGS,
  fromEnvironment,
} from "../../lambda/contract/settings";
import { callAws } from "../aws/call";
import { Failure } from "../aws/errors";
import { noSuchFunction } from "../aws/failures";
import { KeyStore } from "../rotation/key-store";
import { progressOn, type Terminal } from "./terminal";

export type KeyTarget = { readonly functionName: string } | { readonly secretId: string };

export interface Deployment {
  readonly store: KeyStore;
  /** The defaults, if only a secret was named. */
  readonly settings: Omit<Configuration, "secretArn">;
  readonly functionName?: string;
  /** For people: the function or secret, its account and its region. */
  readonly place: string;
}

export async function findDeployment(target: KeyTarget, terminal: Terminal): Promise<Deployment> {
  const progress = progressOn(terminal);
  if ("secretId" in target) {
    progress("Only a secret was named, so the check and the times are the defaults.");
    const store = new KeyStore(target.secretId);
    const { ARN = "" } = await store.describe();
    terminal.reveal(ARN);
    return {
      store,
      settings: DEFAULT_SETTINGS,
      place: placeOf(`the secret ${target.secretId}`, ARN),
    };
  }

  const { functionName: FunctionName } = target;
  progress(`Looking up ${FunctionName}.`);
  const lambda = lambdaFor(FunctionName);
  const { Environment, FunctionArn } = await callAws(
    `lambda:GetFunctionConfiguration on ${FunctionName}`,
    (options) => lambda.send(new GetFunctionConfigurationCommand({ FunctionName }), options),
    {
      ResourceNotFoundException: async () => {
        throw noSuchFunction(FunctionName, await lambda.config.region());
      },
    },
  );
  terminal.reveal(FunctionName);
  if (Environment?.Error) {
    throw new Failure(
      `The environment of ${FunctionName} cannot be decrypted (${Environment.Error.ErrorCode}). Check that ` +
        "the function's KMS key is enabled, and that this role may use it for kms:Decrypt.",
    );
  }
  const { secretArn, ...settings } = configurationIn(Environment?.Variables, FunctionName);
  terminal.reveal(secretArn);
  const place = placeOf(FunctionName, FunctionArn ?? secretArn);
  return { store: new KeyStore(secretArn), settings, functionName: FunctionName, place };
}

/** Gives nothing if the function has no URL. */
export function findUrl(FunctionName: string): Promise<string | undefined> {
  const command = new GetFunctionUrlConfigCommand({ FunctionName });
  return callAws<string | undefined>(
    `lambda:GetFunctionUrlConfig on ${FunctionName}`,
    async (options) => (await lambdaFor(FunctionName).send(command, options)).FunctionUrl,
    { ResourceNotFoundException: () => undefined },
  );
}

export function lambdaFor(functionName: string): LambdaClient {
  return new LambdaClient({ region: regionOf(functionName) });
}

function configurationIn(
  variables: Record<string, string> | undefined,
  name: string,
): Configuration {
  try {
    return fromEnvironment(variables ?? {});
  } catch (error) {
    throw new Failure(`${name} is no doordash-jwt function: ${(error as Error).message}`);
  }
}

function placeOf(name: string, arn: string): string {
  return `${name} in account ${accountOf(arn)}, ${regionOf(arn)}`;
}
