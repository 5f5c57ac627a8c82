import { UUID } from "./access-key";
import { FunctionError, printable } from "./errors";

export interface TokenRequest {
  readonly ttlSeconds?: number;
  readonly rejectedKeyId?: string;
}

const MAX_REQUEST_BYTES = 4096;

export function parseRequest(payload: unknown, maxTtlSeconds: number): TokenRequest {
  const request: { ttlSeconds?: number; rejectedKeyId?: string } = {};
  for (const [name, value] of Object.entries(fieldsOf(payload))) {
    if (name === "ttlSeconds") {
      if (
        typeof value !== "number" ||
        !Number.isInteger(value) ||
        value < 1 ||
        value > maxTtlSeconds
      ) {
        throw invalid(`ttlSeconds must be a whole number from 1 to ${maxTtlSeconds}.`);
      }
      request.ttlSeconds = value;
    } else if (name === "rejectedKeyId") {
      if (typeof value !== "string" || !UUID.test(value)) {
        throw invalid("rejectedKeyId must be a UUID: the keyId that came with the rejected token.");
      }
      request.rejectedKeyId = value.toLowerCase();
    } else {
      throw invalid(`Unknown field ${quote(name)}. A request takes ttlSeconds and rejectedKeyId.`);
    }
  }
  return request;
}

export function fieldsOf(payload: unknown): Record<string, unknown> {
  if (payload === undefined || payload === null) return {};
  // PHP writes an empty object as [].
  if (typeof payload !== "object" || (Array.isArray(payload) && payload.length > 0)) {
    throw invalid('The request must be a JSON object, such as {"ttlSeconds":600}.');
  }
  return Object.fromEntries(Object.entries(payload).filter((field) => !isUnset(...field)));
}

/** Many serializers write a field that is not set, instead of leaving it out. */
function isUnset(name: string, value: unknown): boolean {
  if (name === "ttlSeconds") return value === null;
  return name === "rejectedKeyId" && (value === null || value === "");
}

export function checkSize(request: string | Buffer): void {
  if (Buffer.byteLength(request) <= MAX_REQUEST_BYTES) return;
  throw new FunctionError(
    "RequestTooLarge",
    "The request is over 4 KiB. Send only ttlSeconds and rejectedKeyId.",
  );
}

/** Messages are logged. So a name is shown only if it is too short to be a signing secret or token. */
export function quote(name: string): string {
  return name.length > 40 ? `(a name of ${name.length} characters)` : `"${printable(name)}"`;
}

export function invalid(message: string): FunctionError {
  return new FunctionError("InvalidRequest", message);
}
