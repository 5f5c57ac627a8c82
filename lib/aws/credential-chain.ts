import { type Stopwatch, startStopwatch } from "../time/stopwatch";
import type { AwsCredentials } from "./credentials";

type Chain = () => Promise<AwsCredentials>;

/** A `credential_process` may be waiting for a person, who should not be asked again and again. */
const MAX_HELPERS = 2;
/** A helper that has waited this long may be hung, so it makes room for another. */
const HELPER_COUNTS_FOR_MS = 20_000;
/** The chains, of any region, that are waiting for a `credential_process`. Each runs only one. */
const waitingForAHelper = new Map<Chain, Stopwatch>();

/**
 * The SDK's chain of credential providers. A chain caches its credentials, and makes all callers
 * share its pending request, even one that is never answered. The only sure way to drop either is
 * to make a new chain.
 */
export class CredentialChain {
  readonly #newChain: () => Chain;
  readonly #usesHelper: boolean;
  #chain: Chain;
  #pending: Promise<AwsCredentials> | undefined;
  #isAbandoned = false;
  /** The answer to an abandoned request, should one come. It never fails. */
  #lateAnswer: Promise<AwsCredentials> | undefined;

  constructor(newChain: () => Chain, usesHelper: boolean) {
    this.#newChain = newChain;
    this.#usesHelper = usesHelper;
    this.#chain = newChain();
  }

  async get(forceRefresh = false): Promise<AwsCredentials> {
    // The cap is checked as the helper starts, so that two regions cannot both take the last place.
    if ((forceRefresh || this.#isAbandoned) && this.#mayStartAnother()) this.#use(this.#newChain());
    const request = this.#chain();
    if (this.#usesHelper) countWhileWaiting(this.#chain, request);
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
    this.#isAbandoned = true;
    this.#pending = undefined;
    const earlier = this.#lateAnswer;
    this.#lateAnswer = new Promise((resolve) => {
      earlier?.then(resolve);
      const takeUp = (credentials: AwsCredentials): void => {
        // The old chain has cached these credentials, so later calls should ask that one.
        this.#use(oldChain);
        this.#lateAnswer = undefined;
        resolve(credentials);
      };
      request.then(takeUp, () => {});
    });
  }

  #use(chain: Chain): void {
    this.#chain = chain;
    this.#isAbandoned = false;
  }

  #mayStartAnother(): boolean {
    const recent = [...waitingForAHelper.values()].filter((age) => age() < HELPER_COUNTS_FOR_MS);
    return !this.#usesHelper || recent.length < MAX_HELPERS;
  }
}

function countWhileWaiting(chain: Chain, request: Promise<AwsCredentials>): void {
  if (!waitingForAHelper.has(chain)) waitingForAHelper.set(chain, startStopwatch());
  request.catch(() => {}).then(() => waitingForAHelper.delete(chain));
}
