import {
  GetSecretValueCommand,
  type GetSecretValueResponse,
  type SecretsManagerClient,
} from "@aws-sdk/client-secrets-manager";
import { readAccessKey } from "./contract/access-key";
import { FunctionError, isThrottleOr5xx, nameOf } from "./contract/errors";
import {
  CHANGE_THAT_POLICY,
  policyThatDenied,
  reasonOfKms,
  whySecretIsUnusable,
} from "./contract/reasons";
import type { KeyFailure, KeySource, KeyVersion } from "./key-cache";

export function secretSource(
  client: SecretsManagerClient,
  secretArn: string,
  setKeyCommand: string,
): KeySource {
  // Secrets Manager gives the same error for a secret without a value and for a deleted one. Once
  // the secret has had a value, that error can only mean that it was deleted.
  let hadValue = false;

  return async (deadlineMs) => {
    // Only a signal bounds the whole call, with a stalled body and the SDK's own retries.
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), deadlineMs);
    let version: GetSecretValueResponse;
    try {
      version = await readCurrent(client, secretArn, deadline.signal);
    } catch (error) {
      if (nameOf(error) === "ResourceNotFoundException" && !hadValue) return notSet(setKeyCommand);
      const cause = deadline.signal.aborted ? `no answer in ${deadlineMs} ms` : nameOf(error);
      return revocationIn(error) ?? outOfReach(cause);
    } finally {
      clearTimeout(timer);
    }

    if (storedValue(version).length === 0 && !hadValue) return notSet(setKeyCommand);
    hadValue = true;
    return keyIn(version, setKeyCommand);
  };
}

/** The function never falls back on AWSPREVIOUS, because that may be the key that leaked. */
function readCurrent(
  client: SecretsManagerClient,
  secretArn: string,
  abortSignal: AbortSignal,
): Promise<GetSecretValueResponse> {
  const command = new GetSecretValueCommand({ SecretId: secretArn, VersionStage: "AWSCURRENT" });
  return client.send(command, { abortSignal });
}

function storedValue({ SecretString, SecretBinary }: GetSecretValueResponse): string | Uint8Array {
  return SecretString ?? SecretBinary ?? "";
}

function keyIn(version: GetSecretValueResponse, setKeyCommand: string): KeyVersion | KeyFailure {
  try {
    const key = readAccessKey(storedValue(version));
    return { key, versionId: version.VersionId ?? "", createdAt: version.CreatedDate?.getTime() };
  } catch (error) {
    if (!(error instanceof FunctionError)) throw error;
    const message = `The secret holds no usable access key: ${error.message} Then run: ${setKeyCommand}`;
    return { error: new FunctionError("KeyInvalid", message), revoked: false };
  }
}

function notSet(setKeyCommand: string): KeyFailure {
  const message = `The secret holds no access key yet, or is gone. Run: ${setKeyCommand}`;
  return { error: new FunctionError("KeyNotSet", message), revoked: true };
}

function revocationIn(error: unknown): KeyFailure | undefined {
  const name = nameOf(error);
  const advice = whyRevoked(name, String((error as Error).message));
  if (!advice || isThrottleOr5xx(error)) return undefined;
  return { error: new FunctionError("KeyUnavailable", `${name}: ${advice}`), revoked: true };
}

/** These errors mean that someone has stopped the key on purpose. Any other error is an outage. */
function whyRevoked(name: string, message: string): string | undefined {
  if (name === "ResourceNotFoundException")
    return "The secret has been deleted. Deploy with a new one.";
  if (name === "InvalidRequestException") return whySecretIsUnusable(message);
  if (name === "DecryptionFailure" || name.startsWith("KMS") || /^Access to KMS/.test(message)) {
    const reason = reasonOfKms(message);
    return `KMS would not decrypt the secret${reason ? ` (${reason})` : ""}. Check that its key is enabled, and its policy.`;
  }
  if (name !== "AccessDeniedException" && name !== "UnrecognizedClientException") return undefined;
  const policy = policyThatDenied(message);
  return policy
    ? `The function may not read its secret, ${policy}. ${CHANGE_THAT_POLICY}`
    : "The function may not read its secret. Check its role, and the secret's policy and KMS key.";
}

function outOfReach(cause: string): KeyFailure {
  const message = `Secrets Manager is out of reach (${cause}). Try again.`;
  return { error: new FunctionError("KeyUnavailable", message), revoked: false };
}
