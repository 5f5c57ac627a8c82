import {
  GetSecretValueCommand,
  type GetSecretValueResponse,
  type SecretsManagerClient,
} from "@aws-sdk/client-secrets-manager";
import { readAccessKey } from "./contract/access-key";
import { FunctionError, type FunctionErrorCode, isThrottleOr5xx, nameOf } from "./contract/errors";
import type { KeyFailure, KeySource } from "./key-cache";

const DENIED =
  "The function may not read its secret. Check its role, and the secret's policy and KMS key.";
const KMS_REFUSED =
  "KMS would not decrypt the secret. Check that its key is enabled, and its policy.";

/** The answers that mean someone stopped the key. Any other failure is an outage. */
const REVOCATIONS = new Map([
  ["AccessDeniedException", DENIED],
  ["UnrecognizedClientException", DENIED],
  ["DecryptionFailure", KMS_REFUSED],
  ["InvalidRequestException", "The secret is scheduled for deletion. Restore it."],
  ["ResourceNotFoundException", "The secret has been deleted. Deploy with a new one."],
]);

export function secretSource(
  client: SecretsManagerClient,
  secretArn: string,
  setKeyCommand: string,
): KeySource {
  // An empty secret and a deleted one give the same error. One that had a value cannot be empty.
  let hadValue = false;
  const notSet = (): KeyFailure =>
    failure(
      "KeyNotSet",
      `The secret holds no access key yet, or is gone. Run: ${setKeyCommand}`,
      true,
    );

  return async (deadlineMs) => {
    // Only a signal bounds the whole call, with a stalled body and the SDK's own retries.
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), deadlineMs);
    let version: GetSecretValueResponse;
    try {
      // Never AWSPREVIOUS: it may be the key that leaked.
      const command = new GetSecretValueCommand({
        SecretId: secretArn,
        VersionStage: "AWSCURRENT",
      });
      version = await client.send(command, { abortSignal: deadline.signal });
    } catch (error) {
      const name = nameOf(error);
      if (name === "ResourceNotFoundException" && !hadValue) return notSet();
      const revocation = name.startsWith("KMS") ? KMS_REFUSED : REVOCATIONS.get(name);
      if (revocation && !isThrottleOr5xx(error)) {
        return failure("KeyUnavailable", `${name}: ${revocation}`, true);
      }
      const cause = deadline.signal.aborted ? `no answer in ${deadlineMs} ms` : name;
      return failure(
        "KeyUnavailable",
        `Secrets Manager is out of reach (${cause}). Try again.`,
        false,
      );
    } finally {
      clearTimeout(timer);
    }

    const value = version.SecretString ?? version.SecretBinary ?? "";
    if (value.length === 0 && !hadValue) return notSet();
    hadValue = true;
    try {
      const key = readAccessKey(value);
      return { key, versionId: version.VersionId ?? "", createdAt: version.CreatedDate?.getTime() };
    } catch (error) {
      if (!(error instanceof FunctionError)) throw error;
      const message = `The secret holds no usable access key: ${error.message} Then run: ${setKeyCommand}`;
      return failure("KeyInvalid", message, false);
    }
  };
}

function failure(code: FunctionErrorCode, message: string, revoked: boolean): KeyFailure {
  return { error: new FunctionError(code, message), revoked };
}
