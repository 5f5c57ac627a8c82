// AWS gives its reasons only in prose. These pass on the parts that they recognize, and no more,
// because a message from the SDK may quote a key.
import { relayedFromKms } from "./errors";

const POLICY =
  "(?:identity-based|resource-based|session|service control|resource control|VPC endpoint|role trust) policy|permissions boundary";
const DENIAL = new RegExp(
  `with an explicit deny(?: in an? (?:${POLICY}))?|because no (?:${POLICY}) allows`,
);

/**
 * Says which kind of policy denied a call, as in "with an explicit deny in a service control
 * policy". Gives nothing if the role only lacks a grant, or if AWS gave no reason.
 */
export function policyThatDenied(message: string): string | undefined {
  const reason = DENIAL.exec(message)?.[0];
  if (reason?.includes("no identity-based")) return undefined;
  return reason?.replace(/allows$/, "allows it");
}

export const CHANGE_THAT_POLICY = "Change that policy, or ask its owner to.";

/** KMS's error code and the policy that denied the call, as far as the message gives them. */
export function reasonOfKms(message: string): string | undefined {
  const { code } = relayedFromKms(message);
  return [code, policyThatDenied(message)].filter(Boolean).join(", ") || undefined;
}

/** Secrets Manager has one error, InvalidRequestException, for these different causes. */
export function whySecretIsUnusable(message: string): string {
  if (/different AWS account/.test(message)) {
    return (
      "The secret is in another account, and Secrets Manager's default KMS key cannot be used from " +
      "outside it. Encrypt the secret with a KMS key of your own, or keep it in this account."
    );
  }
  if (/for deletion/.test(message)) return "The secret is scheduled for deletion. Restore it.";
  return "The secret's state does not allow this. Look at it in Secrets Manager's console.";
}
