import { randomUUID } from "node:crypto";
import {
  DescribeSecretCommand,
  type DescribeSecretResponse,
  GetSecretValueCommand,
  type GetSecretValueResponse,
  ListSecretVersionIdsCommand,
  PutSecretValueCommand,
  SecretsManagerClient,
  type SecretsManagerClientConfig,
  type SecretVersionsListEntry,
  UpdateSecretVersionStageCommand,
  type UpdateSecretVersionStageRequest,
} from "@aws-sdk/client-secrets-manager";
import { type AccessKey, readAccessKey, writeAccessKey } from "../../lambda/contract/access-key";
import { isThrottleOr5xx } from "../../lambda/contract/errors";
import { regionOf } from "../../lambda/contract/names";
import { reasonOfKms, whySecretIsUnusable } from "../../lambda/contract/reasons";
import { callAws } from "../aws/call-aws";
import { Failure } from "../errors/failure";
import { shellWord } from "../errors/shell-word";
import { Denied } from "../errors/token-error";

export type Label = "AWSCURRENT" | "AWSPREVIOUS" | "AWSPENDING";

export interface StoredKey {
  readonly versionId: string;
  readonly createdAt: number;
  readonly value: string | Uint8Array;
  /** Missing if the value is malformed. Then `problem` says how. */
  readonly key?: AccessKey;
  readonly problem?: string;
}

export interface UsableKey extends StoredKey {
  readonly key: AccessKey;
}

/** A version that KMS will not decrypt, as can happen after the secret's KMS key is changed. */
export interface Undecryptable {
  readonly refusal: Error;
}

interface Listed {
  readonly versionId: string;
  readonly labels: readonly string[];
}

/** What the commands that errors suggest need to know. */
interface Operator {
  readonly profile?: string;
  /** Told the secret's ARN once AWS has confirmed it, so that the output does not hide its name. */
  readonly reveal?: (name: string) => void;
}

/** KMS answered, and its answer was no. */
class KmsRefusal extends Failure {}

/** The secret, as versions of an access key. `grantManageKey` allows exactly these calls. */
export class KeyStore {
  readonly secretId: string;
  readonly #client: SecretsManagerClient;
  readonly #operator: Operator;

  constructor(secretId: string, config?: SecretsManagerClientConfig, operator: Operator = {}) {
    this.secretId = secretId;
    this.#operator = operator;
    this.#client = new SecretsManagerClient({ ...config, region: regionOf(secretId) });
  }

  /** Fails if the secret does not exist. `read` cannot tell that from a secret without a value. */
  async describe(): Promise<DescribeSecretResponse> {
    const command = new DescribeSecretCommand({ SecretId: this.secretId });
    const secret = await this.#call(
      "DescribeSecret",
      (options) => this.#client.send(command, options),
      {
        ResourceNotFoundException: () => {
          throw new Failure(
            `There is no secret ${this.secretId}. Check the name, the region and the account.`,
          );
        },
      },
    );
    this.#operator.reveal?.(secret.ARN ?? "");
    if (secret.DeletedDate) {
      const restore = await this.awsCommand("restore-secret");
      throw new Failure(`The secret is scheduled for deletion. Run: ${restore}`);
    }
    return secret;
  }

  /** A command of the AWS CLI for this secret, to paste. */
  async awsCommand(name: string): Promise<string> {
    const { profile } = this.#operator;
    const region = await this.#client.config.region();
    const flags = `--region ${shellWord(region)}${profile ? ` --profile ${shellWord(profile)}` : ""}`;
    return `aws secretsmanager ${name} --secret-id ${shellWord(this.secretId)} ${flags}`;
  }

  /**
   * Gives nothing for a version that has no value. A failed automatic rotation leaves such a
   * version behind.
   */
  async read(
    which: { VersionStage: Label } | { VersionId: string },
  ): Promise<StoredKey | Undecryptable | undefined> {
    const command = new GetSecretValueCommand({ SecretId: this.secretId, ...which });
    let version: GetSecretValueResponse;
    try {
      version = await this.#call<GetSecretValueResponse>(
        "GetSecretValue",
        (options) => this.#client.send(command, options),
        { ResourceNotFoundException: () => ({}) },
      );
    } catch (error) {
      if (isRefusalByKms(error)) return { refusal: error };
      throw error;
    }
    const { VersionId: versionId, CreatedDate } = version;
    const value = version.SecretString ?? version.SecretBinary;
    if (!versionId || !value?.length) return undefined;
    const stored = { versionId, value, createdAt: CreatedDate?.getTime() ?? 0 };
    try {
      return { ...stored, key: readAccessKey(value) };
    } catch (error) {
      return { ...stored, problem: (error as Error).message };
    }
  }

  /** Every version that has a value and can be decrypted, newest first. */
  async readAll(): Promise<(StoredKey & Listed)[]> {
    const reads = (await this.list()).map(async (listed) => {
      const stored = await this.read({ VersionId: listed.versionId });
      return stored && "value" in stored ? [{ ...stored, ...listed }] : [];
    });
    return (await Promise.all(reads)).flat();
  }

  /** Every version, newest first, also those that have lost their labels. */
  async list(): Promise<Listed[]> {
    const versions: SecretVersionsListEntry[] = [];
    let NextToken: string | undefined;
    do {
      const command = new ListSecretVersionIdsCommand({
        SecretId: this.secretId,
        IncludeDeprecated: true,
        MaxResults: 100,
        NextToken,
      });
      const page = await this.#call("ListSecretVersionIds", (options) =>
        this.#client.send(command, options),
      );
      versions.push(...(page.Versions ?? []));
      NextToken = page.NextToken;
    } while (NextToken);
    return versions
      .sort((a, b) => Number(b.CreatedDate) - Number(a.CreatedDate))
      .map(({ VersionId = "", VersionStages = [] }) => ({
        versionId: VersionId,
        labels: VersionStages,
      }));
  }

  /** Stores a new version. A secret's very first version becomes current at once. */
  async writePending(key: AccessKey): Promise<{ versionId: string; isCurrent: boolean }> {
    // The SDK repeats a call whose answer was lost, and the same id keeps that to one version.
    const versionId = randomUUID();
    const command = new PutSecretValueCommand({
      SecretId: this.secretId,
      SecretString: writeAccessKey(key),
      ClientRequestToken: versionId,
      VersionStages: ["AWSPENDING"],
    });
    const written = await this.#call("PutSecretValue", (options) =>
      this.#client.send(command, options),
    );
    return { versionId, isCurrent: written.VersionStages?.includes("AWSCURRENT") ?? false };
  }

  /** Compare and swap: false if `from` does not have the label. */
  async move(VersionStage: Label, from: string | undefined, to: string): Promise<boolean> {
    const change = { VersionStage, RemoveFromVersionId: from, MoveToVersionId: to };
    return (await this.#relabel(change)) === undefined;
  }

  /**
   * Whether the version has AWSCURRENT. A read could lag, so this asks by a write that changes
   * nothing: it moves the label to that version without naming a version to take it from. Secrets
   * Manager refuses that if another version has the label, and its refusal names the version that
   * has it.
   */
  async confirmCurrentByWriting(versionId: string): Promise<boolean> {
    const refusal = await this.#relabel({ VersionStage: "AWSCURRENT", MoveToVersionId: versionId });
    if (refusal === undefined) return true;
    const [named, other] = new Set(refusal.match(/[\w-]{32,}/g));
    return named === versionId && other === undefined;
  }

  /** Does nothing if the label has moved on to another version. */
  async clearPending(versionId: string): Promise<void> {
    await this.#relabel({ VersionStage: "AWSPENDING", RemoveFromVersionId: versionId });
  }

  /**
   * Gives Secrets Manager's message if it refuses the change because a label is on another version.
   */
  #relabel(change: Omit<UpdateSecretVersionStageRequest, "SecretId">): Promise<string | undefined> {
    const command = new UpdateSecretVersionStageCommand({ SecretId: this.secretId, ...change });
    return this.#call<string | undefined>(
      "UpdateSecretVersionStage",
      (options) => this.#client.send(command, options).then(() => undefined),
      { InvalidParameterException: ({ message }) => message },
    );
  }

  #call<T>(...[action, send, expected]: Parameters<typeof callAws<T>>): Promise<T> {
    const kmsFailed = (error: Error): never => {
      if (isThrottleOr5xx(error))
        throw new Failure("KMS is throttling or out of reach. Try again.");
      throw new KmsRefusal(
        `KMS refused the secret's key (${reasonOfKms(error.message) ?? error.name}). Check that the key is enabled, and that this role may use it.`,
      );
    };
    return callAws(`secretsmanager:${action} on ${this.secretId}`, send, {
      DecryptionFailure: kmsFailed,
      EncryptionFailure: kmsFailed,
      InvalidRequestException: ({ message }) => {
        throw new Failure(`Secrets Manager refused ${action}. ${whySecretIsUnusable(message)}`);
      },
      LimitExceededException: () => {
        throw new Failure(
          "The secret has too many versions. Wait a day for old ones to go, and try again.",
        );
      },
      ...expected,
    });
  }
}

function isRefusalByKms(error: unknown): error is Error {
  return (
    error instanceof KmsRefusal || (error instanceof Denied && error.action.startsWith("kms:"))
  );
}
