import { setKeyCommand } from "../../../lambda/contract/names";
import { DEFAULT_SETTINGS, MAX_READ_LAG_MS } from "../../../lambda/contract/settings";
import type { TokenResponse } from "../../../lambda/contract/token";
import { remedyFor } from "../../check/remedy";
import { tryToken } from "../../check/try-token";
import { callAws } from "../../failure/call-aws";
import { Failure } from "../../failure/failure";
import { readKeys, type StoredKeys } from "../../rotation/stored-keys";
import { askFunction } from "../aws/ask-function";
import { type Deployment, findDeployment, findUrl, lambdaFor, qualifiedName } from "../aws/lookups";
import { networkOf } from "../aws/proxy";
import { runStep, type Step, skip, tableOf } from "../check/steps";
import { checkUrlOf, type Flags, type FunctionTarget, functionTargetOf } from "../flags";
import { findToken } from "../inspect/find-token";
import { brokenRules } from "../inspect/rules";
import { progressOn, type Result, type Terminal } from "../terminal/terminal";
import { UsageError } from "../usage-error";

/** Reporting it makes the function read its secret now, and counts as no key's rejection. */
const NO_KEY = "00000000-0000-0000-0000-000000000000";

export async function checkCommand(flags: Flags, terminal: Terminal): Promise<Result> {
  const target = functionTargetOf(flags);
  if (!target) throw new UsageError("Name the deployment with --env or --function.");
  const { functionName } = target;
  const proof = new Proof(target, terminal);
  const steps: Step[] = [];
  for (const [name, work] of Object.entries({
    Deployment: () => proof.deployment(),
    Key: () => proof.key(),
    Invoke: () => proof.invoke(),
    URL: () => proof.signedUrl(),
    "URL without a signature": () => proof.unsignedUrl(),
    DoorDash: () => proof.doordash(flags),
  })) {
    const hopeless = steps[0]?.result === "failed";
    steps.push(await runStep(name, hopeless ? () => skip("The first step failed.") : work));
  }

  const failed = steps.filter(({ result }) => result === "failed").map(({ name }) => name);
  const passed = failed.length === 0 && proof.token !== undefined;
  const verdict = passed
    ? `${functionName} works${flags.skipCheck ? ", as far as can be told without DoorDash" : ""}.`
    : failed.length > 0
      ? `${functionName} failed at: ${failed.join(", ")}.`
      : `${functionName} is unproven, as this role got no token. Grant it lambda:InvokeFunction.`;
  return {
    text: [...tableOf(steps), "", verdict].join("\n"),
    json: { passed, keyId: proof.token?.keyId ?? null, steps },
    failed: !passed,
  };
}

/** The steps, each of which builds on what the earlier ones could find out. */
class Proof {
  token: TokenResponse | undefined;
  readonly #target: FunctionTarget;
  readonly #terminal: Terminal;
  #deployment: Deployment | undefined;
  #keys: StoredKeys | undefined;
  #lookup: Promise<string | undefined> | undefined;

  constructor(target: FunctionTarget, terminal: Terminal) {
    this.#target = target;
    this.#terminal = terminal;
  }

  /** Unless the deployment was found in its pinned account, the name must hold calls to that. */
  get #functionName(): string {
    return this.#deployment ? this.#target.functionName : qualifiedName(this.#target);
  }

  async deployment(): Promise<string> {
    this.#deployment = await findDeployment(this.#target, this.#terminal);
    return this.#deployment.place;
  }

  async key(): Promise<string> {
    const { store } = this.#deployment ?? skip("This role may not look up the secret.");
    this.#keys = await readKeys(store, progressOn(this.#terminal));
    const { current } = this.#keys;
    if (current?.key) return `The secret holds key ${current.key.keyId}.`;
    const command = setKeyCommand(
      this.#functionName,
      await lambdaFor(this.#functionName, this.#terminal).config.region(),
    );
    const cause = current ? `no usable key: ${current.problem}` : "no key yet.";
    throw new Failure(`The secret holds ${cause} Run: ${command}`);
  }

  async invoke(): Promise<string> {
    this.#needsAKey();
    return this.#judge(
      await askFunction({ functionName: this.#functionName }, this.#terminal, NO_KEY),
    );
  }

  async signedUrl(): Promise<string> {
    const url = await this.#url();
    this.#needsAKey();
    // Given credentials, the client signs on loopback too.
    const { config } = lambdaFor(this.#functionName, this.#terminal);
    return this.#judge(
      await askFunction(
        { url, credentials: config.credentials, region: await config.region() },
        this.#terminal,
        NO_KEY,
      ),
    );
  }

  async unsignedUrl(): Promise<string> {
    const url = await this.#url();
    const { send = fetch } = networkOf(this.#terminal.env);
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

  async doordash(flags: Flags): Promise<string> {
    const url = checkUrlOf(flags, this.#deployment?.settings) ?? skip("--skip-check was given.");
    const { headers, keyId } = this.token ?? skip("There is no token to try.");
    const trial = await tryToken(url, headers, networkOf(this.#terminal.env).send);
    if (trial.verdict !== "passed") throw new Failure(remedyFor(trial, keyId, url));
    return `${url.host} takes the token (${trial.answer}).`;
  }

  #needsAKey(): void {
    if (this.#keys && !this.#keys.current) skip("Without a key, a call would only ring the alarm.");
  }

  async #url(): Promise<string> {
    this.#lookup ??= findUrl(this.#functionName, this.#terminal);
    return (await this.#lookup) ?? skip("The function has no URL.");
  }

  #judge(response: TokenResponse): string {
    this.token ??= response;
    const now = this.#terminal.clock();
    const [broken] = brokenRules(findToken(response.token), now);
    if (broken) {
      throw new Failure(`${broken.problem} Check this machine's clock, then deploy again.`);
    }

    const { current, previous, since = now } = this.#keys ?? {};
    const { keyCacheTtlSeconds } = this.#deployment?.settings ?? DEFAULT_SETTINGS;
    const found = `A sound token of key ${response.keyId}`;
    const isCurrent = (response.keyVersion ?? current?.versionId) === current?.versionId;
    if (!current?.key || (isCurrent && response.keyId === current.key.keyId)) return `${found}.`;
    // An older function reads again only when its cache runs out.
    const takenUpBy = since + keyCacheTtlSeconds * 1000 + MAX_READ_LAG_MS;
    if (response.keyId === previous?.key?.keyId && now < takenUpBy) {
      return `${found}, which was just replaced.`;
    }
    throw new Failure(
      `The function signs with a stale version of the secret (key ${response.keyId}), and not with the ` +
        'current one. Read "staleBecause" in its log.',
    );
  }
}
