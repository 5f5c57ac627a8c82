import type { AwsCredentials } from "./credentials";

type Chain = () => Promise<AwsCredentials>;

/**
 * The SDK's chain of credential providers. A chain caches its credentials, and makes all callers
 * share its pending request, even one that is never answered. The only sure way to drop either is
 * to make a new chain.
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
    const answers = this.#lateAnswer ? [request, this.#lateAnswer] : [request];
    this.#pending = request;
    try {
      return await Promise.race(answers);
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
        // The old chain has cached these credentials, so later calls should ask that one.
        this.#chain = oldChain;
        this.#lateAnswer = undefined;
        resolve(credentials);
      };
      request.then(takeUp, () => {});
    });
  }
}
