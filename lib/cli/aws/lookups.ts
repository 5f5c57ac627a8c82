import {
  type FunctionConfiguration,
  GetFunctionConfigurationCommand,
  GetFunctionUrlConfigCommand,
  LambdaClient,
  type LambdaClientConfig,
} from "@aws-sdk/client-lambda";
import { accountOf, regionOf } from "../../../lambda/contract/names";
import {
  type Configuration,
  DEFAULT_SETTINGS,
  fromEnvironment,
} from "../../../lambda/contract/settings";
import { callAws } from "../../aws/call-aws";
import type { AwsCredentials } from "../../aws/credentials";
import { awsFailure, noSuchFunction } from "../../errors/aws-failures";
import { Failure } from "../../errors/failure";
import { KeyStore } from "../../rotation/key-store";
import type { Terminal } from "../terminal/terminal";
import type { Aws } from "./aws";
import { type Identity, nameTheIdentity } from "./identity";

export interface Deployment {
  readonly store: KeyStore;
  /** The defaults, if only a secret was named. */
  readonly settings: Omit<Configuration, "secretArn">;
  /** For people: the function or secret, its account and its region. */
  readonly place: string;
  readonly region: string | undefined;
}

type Target = Pick<Aws, "functionName" | "account" | "regionNote" | "identity">;

interface SdkSettings extends Pick<LambdaClientConfig, "requestHandler"> {
  readonly credentials: AwsCredentials & { readonly accountId?: string };
}

/** What AWS can tell about the deployment that a command was given. */
export class Lookups {
  readonly #lambda: LambdaClient;
  readonly #name: string;
  readonly #account: string | undefined;
  readonly #regionNote: string;
  readonly #identity: Identity;
  readonly #sdk: SdkSettings;
  readonly #terminal: Terminal;

  constructor(
    { functionName = "", account, regionNote, identity }: Target,
    sdk: SdkSettings,
    terminal: Terminal,
  ) {
    this.#lambda = new LambdaClient({ ...sdk, region: regionOf(functionName) });
    this.#name = functionName;
    this.#account = account;
    this.#regionNote = regionNote;
    this.#identity = identity;
    this.#sdk = sdk;
    this.#terminal = terminal;
  }

  async deployment(secretId?: string): Promise<Deployment> {
    if (secretId) {
      this.#terminal.progress(
        "Only a secret was named, so the deployment's timings and checkUrl are taken to be the defaults.",
      );
      const store = this.#storeOf(secretId);
      const { ARN = "" } = await store
        .describe()
        .catch((error: unknown) => nameTheIdentity(error, this.#identity));
      return { store, settings: DEFAULT_SETTINGS, ...placeOf(`the secret ${secretId}`, ARN) };
    }

    const found = await this.function();
    const { secretArn, ...settings } = configurationOf(found, this.#name);
    const place = placeOf(this.#name, found.FunctionArn || secretArn);
    return { store: this.#storeOf(secretArn), settings, ...place };
  }

  #storeOf(secretId: string): KeyStore {
    const { keys, profile } = this.#identity;
    const { reveal } = this.#terminal;
    return new KeyStore(secretId, this.#sdk, { profile: keys ? undefined : profile?.name, reveal });
  }

  /** Fails if the function is in another account than the pinned one. */
  async function(): Promise<FunctionConfiguration> {
    const [FunctionName, account] = [this.#name, this.#account];
    const action = `lambda:GetFunctionConfiguration on ${FunctionName}`;
    const found = await callAws(
      action,
      (options) =>
        this.#lambda.send(new GetFunctionConfigurationCommand({ FunctionName }), options),
      {
        ResourceNotFoundException: async (answer) => {
          const error = noSuchFunction(FunctionName, await this.#lambda.config.region());
          const note = this.#differenceFromThePin(answer);
          throw note ? new Failure(error.message + note) : error;
        },
        // The note is no part of the error, because `token` and `check` go on after this denial.
        AccessDeniedException: (answer) => {
          const note = this.#regionNote + this.#accountNote(this.#accountThatAsked(answer));
          if (note) this.#terminal.progress(note.trim());
          throw awsFailure(answer, action);
        },
      },
    ).catch((error: unknown) => nameTheIdentity(error, this.#identity));
    this.#terminal.reveal(FunctionName);
    const actual = accountOf(found.FunctionArn ?? "");
    if (!account || actual === account) return found;
    throw new Failure(
      `${this.#pinned}, and these credentials are for ${actual}. Nothing was changed. Use that account's --profile.`,
    );
  }

  get #pinned(): string {
    return `cdk.json pins ${this.#name} to account ${this.#account}`;
  }

  /** If nothing is known to differ, and the caller's account is unknown, the pin is a possible cause. */
  #differenceFromThePin(answer: Error): string {
    const actual = this.#accountThatAsked(answer);
    const known = this.#regionNote + this.#accountNote(actual);
    if (known || actual || !this.#account) return known;
    return ` Note that ${this.#pinned}.`;
  }

  #accountNote(actual: string | undefined): string {
    if (!this.#account || !actual || actual === this.#account) return "";
    return ` ${this.#pinned}, and these credentials are for ${actual}. Use that account's --profile.`;
  }

  /** AWS's refusals quote an ARN in the caller's account. The SDK knows the account of some profiles. */
  #accountThatAsked({ message }: Error): string | undefined {
    return (
      /\barn:[\w-]+:\w+:[\w-]*:(\d{12}):/.exec(message)?.[1] ?? this.#sdk.credentials.accountId
    );
  }

  /** Gives nothing if the function has no URL, or its region has none at all. */
  url(FunctionName: string): Promise<string | undefined> {
    return callAws(`lambda:GetFunctionUrlConfig on ${FunctionName}`, (options) =>
      this.#lambda.send(new GetFunctionUrlConfigCommand({ FunctionName }), options).then(
        ({ FunctionUrl }) => FunctionUrl,
        (error: Error) => {
          // A region without function URLs answers with a denial. It comes in JSON, or in XML,
          // whose start the SDK quotes in its error.
          const isUnknown = /Unable to determine service|"<AccessDen/.test(error.message);
          if (isUnknown || error.name === "ResourceNotFoundException") return undefined;
          throw error;
        },
      ),
    );
  }
}

function configurationOf({ Environment }: FunctionConfiguration, name: string): Configuration {
  if (Environment?.Error) {
    throw new Failure(
      `The environment of ${name} cannot be decrypted (${Environment.Error.ErrorCode}). Check that ` +
        "the function's KMS key is enabled, and that this role may use it for kms:Decrypt.",
    );
  }
  try {
    return fromEnvironment(Environment?.Variables ?? {});
  } catch (error) {
    throw new Failure(`${name} is no doordash-jwt function: ${(error as Error).message}`);
  }
}

function placeOf(name: string, arn: string): Pick<Deployment, "place" | "region"> {
  const region = regionOf(arn);
  return { place: `${name} in account ${accountOf(arn)}, ${region}`, region };
}
