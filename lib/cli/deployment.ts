import { GetFunctionConfigurationCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { regionOf } from "../../lambda/contract/names";
import {
  type Configuration,
  DEFAULT_SETTINGS,
  fromEnvironment,
  type Settings,
} from "../../lambda/contract/settings";
import { callAws } from "../aws/call";
import { Failure } from "../aws/errors";
import { noSuchFunction } from "../aws/failures";
import { KeyStore } from "../rotation/key-store";
import { progressOn, type Terminal } from "./terminal";

export type KeyTarget = { readonly functionName: string } | { readonly secretId: string };

interface Deployment {
  readonly store: KeyStore;
  /** The defaults, if only a secret was named. */
  readonly settings: Settings;
  readonly functionName?: string;
}

export async function findDeployment(target: KeyTarget, terminal: Terminal): Promise<Deployment> {
  const progress = progressOn(terminal);
  if ("secretId" in target) {
    progress("Only a secret was named, so times assume the function's default settings.");
    return { store: new KeyStore(target.secretId), settings: DEFAULT_SETTINGS };
  }
  const { functionName } = target;
  progress(`Looking up ${functionName}.`);
  const { secretArn, ...settings } = await configurationOf(functionName);
  terminal.reveal(`${functionName} ${secretArn}`);
  return { store: new KeyStore(secretArn), settings, functionName };
}

async function configurationOf(FunctionName: string): Promise<Configuration> {
  const lambda = new LambdaClient({ region: regionOf(FunctionName) });
  const { Environment } = await callAws(
    `lambda:GetFunctionConfiguration on ${FunctionName}`,
    (options) => lambda.send(new GetFunctionConfigurationCommand({ FunctionName }), options),
    {
      ResourceNotFoundException: async () => {
        throw noSuchFunction(FunctionName, await lambda.config.region());
      },
    },
  );
  try {
    return fromEnvironment(Environment?.Variables ?? {});
  } catch (error) {
    throw new Failure(`${FunctionName} is no doordash-jwt function: ${(error as Error).message}`);
  }
}
