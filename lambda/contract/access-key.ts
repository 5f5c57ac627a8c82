import { FunctionError } from "./errors";
import { findNamedValues } from "./named-values";

export interface AccessKey {
  readonly developerId: string;
  readonly keyId: string;
  /** Unpadded base64url. The HMAC key is what it decodes to. */
  readonly signingSecret: string;
}

export const MAX_KEY_BYTES = 64 * 1024;
export const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** RFC 7518 §3.2 asks this much of an HS256 key. */
const MIN_SECRET_BYTES = 32;
/** Those bytes in base64url, as the portal gives them. */
export const SECRET_LENGTH = 43;
const BASE64 = /^[\w+/-]+={0,2}$/;
const EMPTY = ["", "null", "undefined", "None"];
const PLACEHOLDER =
  /^[{<[$%]|^your[-_ ]|^[x*\u2022.0-]+$|signing.?secret(?![=:])|placeholder|(?:change|replace).?me/i;
const INVISIBLE = /[\0\u00ad\u200b-\u200f\u2060\ufeff]/g;

export const FIELDS = ["developer_id", "key_id", "signing_secret"] as const;
export type Field = (typeof FIELDS)[number];
const FIELD_SPELLINGS = new Map<string, Field>(
  FIELDS.flatMap((field) =>
    ["", "doordash", "dd"].map((prefix) => [prefix + field.replace("_", ""), field] as const),
  ),
);

/** The field that a name such as `keyId`, `Key ID` or `DOORDASH_KEY_ID` stands for. */
export function fieldNamed(name: string): Field | undefined {
  return FIELD_SPELLINGS.get(name.toLowerCase().replace(/[-_. ]/g, ""));
}

/**
 * Reads a stored access key however it was saved. A refusal names the field and never quotes a value.
 * Whatever gave a key in one release must give the same key in all later ones.
 */
export function readAccessKey(input: string | Uint8Array): AccessKey {
  checkKeySize(input);
  const found = findNamedValues(toText(input), fieldNamed);
  if (found.length === 0) {
    throw keyInvalid(
      "There is no access key here: it takes all of developer_id, key_id and signing_secret, " +
        "each with its name. Copy the whole key from DoorDash's portal.",
    );
  }

  const read = (field: Field, check: (value: string, field: Field) => string): string => {
    const values = found.filter(([name]) => name === field).map(([, value]) => value.trim());
    const [value, other] = new Set(values.map((value) => check(filledIn(value, field), field)));
    if (value === undefined) throw wrong(field, "is missing");
    if (other !== undefined)
      throw keyInvalid(`${field} has two different values. Give only one key.`);
    return value;
  };
  return {
    developerId: read("developer_id", uuid),
    keyId: read("key_id", uuid),
    signingSecret: read("signing_secret", base64url),
  };
}

export function checkKeySize(input: string | Uint8Array): void {
  if (Buffer.byteLength(input) > MAX_KEY_BYTES) {
    throw keyInvalid("The input is over 64 KiB, far more than an access key. Give only the key.");
  }
}

/** Stored format 1. */
export function writeAccessKey(key: AccessKey): string {
  return JSON.stringify({
    developer_id: key.developerId,
    key_id: key.keyId,
    signing_secret: key.signingSecret,
  });
}

export function isSameKey(a: AccessKey, b: AccessKey): boolean {
  return writeAccessKey(a) === writeAccessKey(b);
}

/**
 * Decodes a file or a secret's value. UTF-16 without a byte-order mark needs no case of its own,
 * because it reads as ASCII with NULs between, and those are removed.
 */
export function toText(input: string | Uint8Array): string {
  if (typeof input === "string") return input.replace(INVISIBLE, "").replace(/\r\n?/g, "\n");
  const mark = Buffer.from(input.subarray(0, 2)).toString("hex");
  const encoding = mark === "fffe" ? "utf-16le" : mark === "feff" ? "utf-16be" : "utf-8";
  return toText(new TextDecoder(encoding).decode(input));
}

function filledIn(value: string, field: Field): string {
  if (EMPTY.includes(value)) throw wrong(field, "is empty");
  if (PLACEHOLDER.test(value)) throw wrong(field, "is a placeholder, not a real value");
  return value;
}

function uuid(value: string, field: Field): string {
  if (!UUID.test(value)) throw wrong(field, "is not a UUID");
  return value.toLowerCase();
}

// Node's decoder skips what it cannot read and never fails, so the checks are ours.
function base64url(value: string, field: Field): string {
  if (!BASE64.test(value)) throw wrong(field, "is not base64: it holds other characters");
  const text = value.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  const bytes = Buffer.byteLength(text, "base64url");
  if (bytes < MIN_SECRET_BYTES) {
    throw wrong(
      field,
      `is too short: ${bytes} bytes, and a whole one has ${MIN_SECRET_BYTES} or more`,
    );
  }
  if (text.length % 4 === 1) throw wrong(field, "is not base64: its length is impossible");
  return text;
}

function wrong(field: Field, cause: string): FunctionError {
  return keyInvalid(`${field} ${cause}. Copy the key again from DoorDash's portal.`);
}

function keyInvalid(message: string): FunctionError {
  return new FunctionError("KeyInvalid", message);
}
