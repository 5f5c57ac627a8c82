import {
  type FunctionConfiguration,
  GetFunctionConfigurationCommand,
  GetFunctionUrlConfigCommand,
  LambdaClient,
} from "@aws-sdk/client-lambda";
import { accountOf, regionOf } from "../../../lambda/contract/names";
import {
  type Configuration,
  DEFAULT_SETTINGS,
  fromEnvironment,
} from "../../../lambda/contract/settings";
import { Denied } from "../../aws/errors";
import { noSuchFunction } from "../../aws/failures";
import { callAws } from "../../failure/call-aws";
import { Failure } from "../../failure/failure";
import { KeyStore } from "../../rotation/key-store";
import type { FunctionTarget, KeyTarget } from "../flags";
import { progressOn, type Terminal } from "../terminal/terminal";
import { networkOf } from "./proxy";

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
  const { sdk } = networkOf(terminal.env);
  if ("secretId" in target) {
    progress(
      "Only a secret was named, so the deployment's timings and checkUrl are taken to be the defaults.",
    );
    const store = new KeyStore(target.secretId, sdk);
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
  const { Environment, FunctionArn = "" } = await lookUp(target, terminal);
  if (Environment?.Error) {
    throw new Failure(
      `The environment of ${FunctionName} cannot be decrypted (${Environment.Error.ErrorCode}). Check that ` +
        "the function's KMS key is enabled, and that this role may use it for kms:Decrypt.",
    );
  }
  const { secretArn, ...settings } = configurationIn(Environment?.Variables, FunctionName);
  terminal.reveal(secretArn);
  const place = placeOf(FunctionName, FunctionArn || secretArn);
  return { store: new KeyStore(secretArn, sdk), settings, functionName: FunctionName, place };
}

async function lookUp(
  { functionName: FunctionName, account }: FunctionTarget,
  terminal: Terminal,
): Promise<FunctionConfiguration> {
  const lambda = lambdaFor(FunctionName, terminal);
  const pinned = `cdk.json pins ${FunctionName} to account ${account}`;
  const found = await callAws(
    `lambda:GetFunctionConfiguration on ${FunctionName}`,
    (options) => lambda.send(new GetFunctionConfigurationCommand({ FunctionName }), options),
    {
      ResourceNotFoundException: async () => {
        const error = noSuchFunction(FunctionName, await lambda.config.region());
        throw account ? new Failure(`${error.message} Note that ${pinned}.`) : error;
      },
    },
  );
  terminal.reveal(FunctionName);
  const actual = accountOf(found.FunctionArn ?? "");
  if (!account || actual === account) return found;
  throw new Failure(
    `${pinned}, and these credentials are for ${actual}. Nothing was changed. Use that account's --profile.`,
  );
}

/** A name that cannot lead to another account than the pinned one, even for a role that may only invoke. */
export async function nameInPinnedAccount(
  target: FunctionTarget,
  terminal: Terminal,
): Promise<string> {
  try {
    await lookUp(target, terminal);
    return target.functionName;
  } catch (error) {
    if (error instanceof Denied) return qualifiedName(target);
    throw error;
  }
}

export function qualifiedName({ functionName, account }: FunctionTarget): string {
  return account ? `${account}:function:${functionName}` : functionName;
}

/** Gives nothing if the function has no URL. */
export function findUrl(FunctionName: string, terminal: Terminal): Promise<string | undefined> {
  const command = new GetFunctionUrlConfigCommand({ FunctionName });
  return callAws<string | undefined>(
    `lambda:GetFunctionUrlConfig on ${FunctionName}`,
    async (options) => (await lambdaFor(FunctionName, terminal).send(command, options)).FunctionUrl,
    { ResourceNotFoundException: () => undefined },
  );
}

export function lambdaFor(functionName: string, { env }: Terminal): LambdaClient {
  return new LambdaClient({ ...networkOf(env).sdk, region: regionOf(functionName) });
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
