import { createHash } from "node:crypto";
import { CompactSign } from "jose/jws/compact/sign";
import type { AccessKey } from "./access-key";
import { MAX_LIFETIME_SECONDS } from "./settings";

export const HEADER = { alg: "HS256", typ: "JWT", "dd-ver": "DD-JWT-V1" } as const;
export const AUDIENCE = "doordash";

// DoorDash refuses an iat in its future, and clocks drift.
const BACKDATE_SECONDS = 30;

export interface TokenResponse {
  readonly token: string;
  readonly keyId: string;
  /** Changes with the secret's version, even if the key id does not. */
  readonly keyVersion: string;
  readonly issuedAt: number;
  readonly expiresAt: number;
  readonly expiresIn: number;
  readonly headers: Readonly<Record<string, string>>;
}

/** A token that was signed with a key from no secret has no version. */
export type SignedToken = Omit<TokenResponse, "keyVersion">;

type HmacKey = Awaited<ReturnType<typeof crypto.subtle.importKey>>;

// Given bytes, jose would import them again for each signature.
const hmacKeys = new WeakMap<AccessKey, HmacKey>();

export async function signToken(
  key: AccessKey,
  nowMs: number,
  ttlSeconds: number,
  userAgent?: string,
): Promise<SignedToken> {
  const now = Math.floor(nowMs / 1000);
  const iat = now - BACKDATE_SECONDS;
  const exp = Math.min(now + ttlSeconds, iat + MAX_LIFETIME_SECONDS);
  const claims = { aud: AUDIENCE, iss: key.developerId, kid: key.keyId, iat, exp };
  const token = await new CompactSign(Buffer.from(JSON.stringify(claims)))
    .setProtectedHeader(HEADER)
    .sign(hmacKeys.get(key) ?? (await importHmacKey(key)));

  const headers: Record<string, string> = {
    Authorization: `Bearer ${token}`,
    "auth-version": "v2",
  };
  if (userAgent) headers["User-Agent"] = userAgent;
  return { token, keyId: key.keyId, issuedAt: iat, expiresAt: exp, expiresIn: exp - now, headers };
}

async function importHmacKey(key: AccessKey): Promise<HmacKey> {
  const bytes = Buffer.from(key.signingSecret, "base64url");
  const algorithm = { name: "HMAC", hash: "SHA-256" };
  const hmacKey = await crypto.subtle.importKey("raw", bytes, algorithm, false, ["sign"]);
  hmacKeys.set(key, hmacKey);
  return hmacKey;
}

/** Stands for a token in the log, where the token itself may never be. */
export function tokenSha256(token: string): string {
  return createHash("sha256").update(token).digest("hex");
}
