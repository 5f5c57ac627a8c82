import { SignatureV4 } from "@smithy/signature-v4";
import type { AwsAccess } from "../aws/aws-access";
import { type AwsCredentials, requireUsable } from "../aws/credentials";
import { BAD_CREDENTIALS } from "../errors/aws-failures";
import { type Answer, SIGNATURE_EXPIRED } from "./answer";

/** AWS refuses a signature that is five minutes off. */
const MAX_SKEW_MS = 4 * 60_000;

/** Signs POSTs to Lambda with the SDK's own signer, which the build puts into the client. */
export class Signer {
  readonly #aws: AwsAccess;
  readonly #trimsHeaders: boolean;
  #clockOffsetMs = 0;
  #signedWith: AwsCredentials | undefined;

  /** @param trimsHeaders the sender is `fetch`, which drops a line break after a session token */
  constructor(aws: AwsAccess, trimsHeaders = false) {
    this.#aws = aws;
    this.#trimsHeaders = trimsHeaders;
  }

  async sign(
    url: URL,
    headers: Record<string, string>,
    body: string,
  ): Promise<Record<string, string>> {
    const region = await this.#aws.region();
    const credentials = await this.#aws.credentials();
    const sessionToken = credentials?.sessionToken;
    requireUsable({
      ...credentials,
      sessionToken: this.#trimsHeaders ? sessionToken?.trim() : sessionToken,
    });
    this.#signedWith = credentials;
    const signer = new SignatureV4({ service: "lambda", region, credentials, sha256: Sha256 });
    const signed = await signer.sign(
      {
        method: "POST",
        protocol: url.protocol,
        hostname: url.hostname,
        path: url.pathname,
        query: Object.fromEntries(url.searchParams),
        headers: { ...headers, host: url.host },
        body,
      },
      { signingDate: new Date(Date.now() + this.#clockOffsetMs) },
    );
    // Host must be signed, but the HTTP library sets that header itself.
    const { host: _, ...others } = signed.headers;
    return { ...others, ...traceHeaders() };
  }

  /**
   * If the answer shows that the clock or the credentials were wrong, corrects the clock or gets
   * new credentials. True if signing the request again may then succeed.
   */
  async dropStale({ status, headers, type }: Answer): Promise<boolean> {
    // If the clock is right and the signature has expired, the container froze between signing and
    // sending.
    if (status === 403 && (this.#correctClock(headers) || type === SIGNATURE_EXPIRED)) return true;
    if (!BAD_CREDENTIALS.test(type)) return false;
    const refused = this.#signedWith;
    const fresh = await this.#aws.credentials({ forceRefresh: true });
    return (["accessKeyId", "secretAccessKey", "sessionToken"] as const).some(
      (part) => fresh[part] !== refused?.[part],
    );
  }

  /** True if this machine's clock is far off. Later signatures then have AWS's time. */
  #correctClock(headers: Answer["headers"]): boolean {
    const offsetMs = Date.parse(headers.get("date") ?? "") - Date.now();
    if (!(Math.abs(offsetMs - this.#clockOffsetMs) > MAX_SKEW_MS)) return false;
    this.#clockOffsetMs = offsetMs;
    return true;
  }
}

/** X-Ray follows a call by these, and so does Lambda's detection of loops. */
function traceHeaders(): Record<string, string> {
  const { AWS_LAMBDA_FUNCTION_NAME, _X_AMZN_TRACE_ID } = process.env;
  if (!AWS_LAMBDA_FUNCTION_NAME) return {};
  type Store = Record<string, (() => string | undefined) | undefined>;
  const store = (globalThis as { awslambda?: { InvokeStore?: Store } }).awslambda?.InvokeStore;
  const headers = {
    "x-amzn-trace-id": store?.getXRayTraceId?.() ?? _X_AMZN_TRACE_ID,
    traceparent: store?.getTraceparent?.(),
    tracestate: store?.getTracestate?.(),
    baggage: store?.getBaggage?.(),
  };
  return Object.fromEntries(
    Object.entries(headers).filter((header): header is [string, string] => !!header[1]),
  );
}

/** SHA-256 and its HMAC, in the shape that the signer asks for. */
class Sha256 {
  readonly #hash: { update(data: Uint8Array): unknown; digest(): Uint8Array };

  constructor(secret?: string | ArrayBuffer | ArrayBufferView) {
    const { createHash, createHmac } = process.getBuiltinModule("crypto");
    this.#hash = secret
      ? createHmac("sha256", secret as string | Uint8Array)
      : createHash("sha256");
  }

  update(data: Uint8Array): void {
    this.#hash.update(data);
  }

  async digest(): Promise<Uint8Array> {
    return this.#hash.digest();
  }
}
