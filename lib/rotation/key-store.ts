import { randomUUID } from "node:crypto";
import {
  DescribeSecretCommand,
  GetSecretValueCommand,
  type GetSecretValueResponse,
  PutSecretValueCommand,
  SecretsManagerClient,
  UpdateSecretVersionStageCommand,
  type UpdateSecretVersionStageRequest,
} from "@aws-sdk/client-secrets-manager";
import { type AccessKey, readAccessKey, writeAccessKey } from "../../lambda/contract/access-key";
import { regionOf } from "../../lambda/contract/names";
import { callAws } from "../cli/aws";
import { Failure } from "../cli/errors";

type Stage = "AWSCURRENT" | "AWSPREVIOUS" | "AWSPENDING";

export interface StoredKey {
  readonly versionId: string;
  readonly createdAt: number;
  /** Missing if the value is malformed. Then `problem` says how. */
  readonly key?: AccessKey;
  readonly problem?: string;
}

/** The secret, as versions of an access key. `grantManageKey` allows exactly these calls. */
export class KeyStore {
  readonly secretId: string;
  readonly #client: SecretsManagerClient;

  constructor(secretId: string) {
    this.secretId = secretId;
    this.#client = new SecretsManagerClient({ region: regionOf(secretId) });
  }

  /** When the secret last changed in any way. Fails if it is gone, which `read` cannot tell. */
  async lastChangedAt(): Promise<number> {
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
    if (secret.DeletedDate) {
      throw new Failure(
        `The secret is scheduled for deletion. Run: aws secretsmanager restore-secret --secret-id ${this.secretId}`,
      );
    }
    return secret.LastChangedDate?.getTime() ?? 0;
  }

  async read(VersionStage: Stage): Promise<StoredKey | undefined> {
    const command = new GetSecretValueCommand({ SecretId: this.secretId, VersionStage });
    const version = await this.#call<GetSecretValueResponse>(
      "GetSecretValue",
      (options) => this.#client.send(command, options),
      { ResourceNotFoundException: () => ({}) },
    );
    if (!version.VersionId) return undefined;
    const stored = { versionId: version.VersionId, createdAt: version.CreatedDate?.getTime() ?? 0 };
    try {
      return { ...stored, key: readAccessKey(version.SecretString ?? version.SecretBinary ?? "") };
    } catch (error) {
      return { ...stored, problem: (error as Error).message };
    }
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

  /** Compare and swap: false if `from` is not the current version. */
  moveCurrent(from: string | undefined, to: string): Promise<boolean> {
    return this.#relabel({
      VersionStage: "AWSCURRENT",
      RemoveFromVersionId: from,
      MoveToVersionId: to,
    });
  }

  /** Does nothing if the label has moved on to another version. */
  async clearPending(versionId: string): Promise<void> {
    await this.#relabel({ VersionStage: "AWSPENDING", RemoveFromVersionId: versionId });
  }

  #relabel(change: Omit<UpdateSecretVersionStageRequest, "SecretId">): Promise<boolean> {
    const command = new UpdateSecretVersionStageCommand({ SecretId: this.secretId, ...change });
    return this.#call(
      "UpdateSecretVersionStage",
      (options) => this.#client.send(command, options).then(() => true),
      { InvalidParameterException: () => false },
    );
  }

  #call<T>(...[action, send, expected]: Parameters<typeof callAws<T>>): Promise<T> {
    const kmsRefused = (): never => {
      throw new Failure(
        "KMS refused the secret's key. Check that the key is enabled, and that this role may use it.",
      );
    };
    return callAws(`secretsmanager:${action} on ${this.secretId}`, send, {
      DecryptionFailure: kmsRefused,
      EncryptionFailure: kmsRefused,
      LimitExceededException: () => {
        throw new Failure(
          "The secret has too many versions. Wait a day for old ones to go, and try again.",
        );
      },
      ...expected,
    });
  }
}
