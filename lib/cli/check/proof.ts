import { isSameKey } from "../../../lambda/contract/access-key";
import type { TokenRequest } from "../../../lambda/contract/request";
import { DEFAULT_SETTINGS, MAX_READ_LAG_MS } from "../../../lambda/contract/settings";
import type { TokenResponse } from "../../../lambda/contract/token";
import { callAws } from "../../aws/call-aws";
import { remedyFor } from "../../doordash/remedy";
import { proveToken } from "../../doordash/try-token";
import { Failure } from "../../errors/failure";
import { readKeys, requireDecryptedCurrent, type StoredKeys } from "../../rotation/stored-keys";
import { type Aws, type AwsFlags, getToken } from "../aws/aws";
import type { Deployment, Lookups } from "../aws/lookups";
import { nextCommand } from "../aws/next-command";
import { pinnedName } from "../aws/pin";
import { type CheckFlags, checkUrlOf } from "../flags";
import { findToken } from "../inspect/find-token";
import { brokenRules } from "../inspect/rules";
import type { Terminal } from "../terminal/terminal";
import { skip } from "./steps";

/**
 * A report of any rejected key makes the function read its secret now. This id is no real key's, so
 * no alarm counts it.
 */
const FORCE_A_READ: TokenRequest = { rejectedKeyId: "00000000-0000-0000-0000-000000000000" };

/** The steps of `check`, each of which builds on what the earlier ones could find out. */
export class Proof {
  token: TokenResponse | undefined;
  readonly #flags: AwsFlags & CheckFlags;
  readonly #aws: Aws;
  readonly #terminal: Terminal;
  /**
   * The name includes the pinned account until a lookup has confirmed that account, so no call can
   * reach another.
   */
  #name: string;
  #deployment: Deployment | undefined;
  #keys: StoredKeys | undefined;
  #lookups!: Lookups;
  #url: Promise<string | undefined> | undefined;

  constructor(functionName: string, flags: AwsFlags & CheckFlags, aws: Aws, terminal: Terminal) {
    this.#flags = flags;
    this.#name = pinnedName(functionName, aws.account);
    this.#aws = aws;
    this.#terminal = terminal;
  }

  async deployment(): Promise<string> {
    this.#lookups = await this.#aws.lookups();
    this.#deployment = await this.#lookups.deployment();
    this.#name = this.#aws.functionName ?? this.#name;
    return this.#deployment.place;
  }

  async key(): Promise<string> {
    const { store } = this.#deployment ?? skip("This role may not look up the secret.");
    const keys = await readKeys(store, this.#terminal.progress);
    requireDecryptedCurrent(keys);
    this.#keys = keys;
    const { current } = this.#keys;
    if (current?.key)
      return `The secret holds key ${current.key.keyId}.${this.#noteOnCaches(keys)}`;
    const cause = current ? `no usable key: ${current.problem}` : "no key yet.";
    const command = this.#command("set-key");
    throw new Failure(`The secret holds ${cause} Run: ${command}${this.#offerRollback()}`);
  }

  invoke(): Promise<string> {
    return this.#tokenFrom(this.#name);
  }

  async signedUrl(): Promise<string> {
    return this.#tokenFrom(new URL(await this.#findUrl()));
  }

  async unsignedUrl(): Promise<string> {
    const url = await this.#findUrl();
    const { send = fetch } = this.#aws;
    const { status } = await callAws("an unsigned call to the URL", ({ abortSignal: signal }) =>
      send(url, { method: "GET", headers: {}, signal, redirect: "manual" }),
    );
    if (status === 401 || status === 403) return `It is refused (HTTP ${status}).`;
    if (status >= 300) throw new Failure(`It gave no clear answer (HTTP ${status}). Try again.`);
    throw new Failure(
      `It is not refused (HTTP ${status}), so anyone may get tokens. Set the URL's auth type to AWS_IAM now, ` +
        "and look in the log for who did.",
    );
  }

  async doordash(): Promise<string> {
    const url =
      checkUrlOf(this.#flags, this.#deployment?.settings.checkUrl) ??
      skip("--skip-check was given.");
    const token = this.token ?? skip("There is no token to try.");
    const { headers, keyId } = token;
    const trial = await proveToken(url, headers, this.#aws.send);
    if (trial.verdict === "passed") {
      this.#requireTheStoredKey(token);
      return `${url.host} takes the token (${trial.answer}).`;
    }
    const isCurrentDead = trial.verdict === "refused" && keyId === this.#keys?.current?.key?.keyId;
    const offer = isCurrentDead ? this.#offerRollback() : "";
    throw new Failure(remedyFor(trial, keyId, url) + offer);
  }

  #requireTheStoredKey({ keyVersion }: TokenResponse): void {
    const current = this.#keys?.current;
    if (!current?.key || keyVersion === current.versionId) return;
    throw new Failure(
      `The function has not taken up the current version yet, so key ${current.key.keyId} is unproven. ` +
        `In a minute, run: ${this.#command("check")}`,
    );
  }

  /**
   * This command refreshes only the containers that it reaches. Gives a further line for a message,
   * or nothing once every container has had to read the current key.
   */
  #noteOnCaches({ current, previous, holders, since }: StoredKeys): string {
    if (!holders.AWSPREVIOUS) return "";
    if (current?.key && previous?.key && isSameKey(current.key, previous.key)) return "";
    const takeUpMs = this.#takeUpMs();
    if (since !== undefined && this.#terminal.clock() >= since + takeUpMs) return "";
    const until =
      since === undefined
        ? `${takeUpMs / 1000} s after the rollback`
        : new Date(since + takeUpMs).toISOString();
    const older = previous?.key ? `the previous key ${previous.key.keyId}` : "an older key";
    return `\nUntil ${until}, a caller that sends no rejectedKeyId may still get a token of ${older}.`;
  }

  /** How long after a change of key a container may still sign with the key that it has cached. */
  #takeUpMs(): number {
    const { keyCacheTtlSeconds } = this.#deployment?.settings ?? DEFAULT_SETTINGS;
    return keyCacheTtlSeconds * 1000 + MAX_READ_LAG_MS;
  }

  /** Gives a further line for a message, or nothing if there is no other key to go back to. */
  #offerRollback(): string {
    const [current, previous] = [this.#keys?.current?.key, this.#keys?.previous?.key];
    if (!previous) return "";
    if (current && isSameKey(current, previous)) return "";
    const command = this.#command("rollback", ["--to", previous.keyId]);
    return `\nOr go back to the previous key ${previous.keyId}, unless it has leaked or was stored here by mistake: ${command}`;
  }

  #command(name: "set-key" | "rollback" | "check", ownArgs?: string[]): string {
    const region = this.#deployment?.region;
    return nextCommand(name, { ...this.#flags, region }, this.#terminal, ownArgs);
  }

  async #findUrl(): Promise<string> {
    this.#url ??= this.#lookups.url(this.#name);
    return (await this.#url) ?? skip("The function has no URL.");
  }

  async #tokenFrom(target: string | URL): Promise<string> {
    if (this.#keys && !this.#keys.current) skip("Without a key, a call would only ring the alarm.");
    const response = await getToken(target, FORCE_A_READ, this.#aws);
    this.token ??= response;
    const now = this.#terminal.clock();
    const [broken] = brokenRules(findToken(response.token), now);
    if (broken) {
      throw new Failure(`${broken.problem} Check this machine's clock, then deploy again.`);
    }

    const { current, previous, since = now } = this.#keys ?? {};
    const found = `A sound token of key ${response.keyId}`;
    if (!current?.key || response.keyVersion === current.versionId) return `${found}.`;
    // Just after a change, the function's own read may have lagged or failed.
    const takenUpBy = since + this.#takeUpMs();
    if (response.keyId === previous?.key?.keyId && now < takenUpBy) {
      return `${found}, which was just replaced.`;
    }
    throw new Failure(
      `The function signs with a stale version of the secret (key ${response.keyId}), and not with the ` +
        'current one. Read "staleBecause" in its log.',
    );
  }
}
