import type { AwsCredentials } from "./credentials";

type Chain = () => Promise<AwsCredentials>;

/**
 * The SDK's chain of credential providers. It remembers its credentials, and gives all callers its
 * one pending request, even if that is never answered. Only a new chain is sure to do neither.
 */
export class CredentialChain {
  readonly #newChain: () => Chain;
  #chain: Chain;
  #pending: Promise<AwsCredentials> | undefined;
  /** The answer to an abandoned request, should one come. It never fails. */
  #lateAnswer: Promise<AwsCredentials> | undefined;

  constructor(newChain: () => Chain) {
    this.#newChain = newChain;
    this.#chain = newChain();
  }

  async get(forceRefresh = false): Promise<AwsCredentials> {
    if (forceRefresh) this.#chain = this.#newChain();
    const request = this.#chain();
    this.#pending = request;
    try {
      return await Promise.race([request, this.#lateAnswer ?? request]);
    } finally {
      if (this.#pending === request) this.#pending = undefined;
    }
  }

  /** The old request may only be slow, as a `credential_process` is, so its answer still counts. */
  abandon(): void {
    const [oldChain, request] = [this.#chain, this.#pending];
    if (!request) return;
    this.#chain = this.#newChain();
    this.#pending = undefined;
    const earlier = this.#lateAnswer;
    this.#lateAnswer = new Promise((resolve) => {
      earlier?.then(resolve);
      const takeUp = (credentials: AwsCredentials): void => {
        this.#chain = oldChain;
        this.#lateAnswer = undefined;
        resolve(credentials);
      };
      request.then(takeUp, () => {});
    });
  }
}
