import type { TokenResponse } from "../../lambda/contract/token";
import type { Stopwatch } from "../aws/stopwatch";
import type { Deployment } from "./options";

/** The function's answer, and how much of its life is left. No clock's date comes into that. */
export class Token {
  readonly response: TokenResponse;
  /** Counts from before the function was asked, so it never makes the token seem younger. */
  readonly age: Stopwatch;
  readonly issuer: Deployment;

  constructor(response: TokenResponse, age: Stopwatch, issuer: Deployment) {
    this.issuer = issuer;
    this.response = response;
    this.age = age;
  }

  /** The same for all tokens of one stored key. */
  get key(): string {
    return `${this.issuer.target} ${this.response.keyId} ${this.response.keyVersion}`;
  }

  /** `expiresIn` counts from the start of the function's second, so up to one of them may be gone. */
  get lifetimeMs(): number {
    return Math.max(this.response.expiresIn - 1, 0.5) * 1000;
  }

  get remainingMs(): number {
    return this.lifetimeMs - this.age();
  }
}
