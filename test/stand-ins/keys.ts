import { readAccessKey } from "../../lambda/contract/access-key";

/** A made-up access key as the portal gives it. Its key id begins with the digit. */
export function madeUpKey(digit: number, developer = "a") {
  const text = `made-up signing secret number ${digit}!`;
  const stored = {
    developer_id: `${developer.repeat(8)}-1111-4111-8111-111111111111`,
    key_id: `${digit.toString(16).repeat(8).slice(0, 8)}-2222-4222-8222-222222222222`,
    signing_secret: Buffer.from(text).toString("base64url"),
  };
  const json = JSON.stringify(stored);
  return { ...readAccessKey(json), stored, json, bytes: Buffer.from(text) };
}

export type TestKey = ReturnType<typeof madeUpKey>;
export const [OLD, NEW, THIRD] = [1, 2, 3].map((digit) => madeUpKey(digit));

/** Every made-up signing secret begins with this. A parser's error quotes only ten characters. */
export const SECRET_MARK = OLD.signingSecret.slice(0, 8);
export const TOKEN_MARK = "eyJhbGci";

/** A key as the lines of a .env file. */
export const variables = (prefix: string, key: Pick<TestKey, "stored">) =>
  Object.entries(key.stored)
    .map(([field, value]) => `${prefix}${field.toUpperCase()}=${value}\n`)
    .join("");
