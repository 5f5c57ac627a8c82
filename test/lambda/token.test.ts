import fc from "fast-check";
import jwt from "jsonwebtoken";
import { expect, test } from "vitest";
import { readAccessKey } from "../../lambda/contract/access-key";
import { signToken } from "../../lambda/contract/token";
import cases from "../cases/tokens.json";
import { OLD } from "../stand-ins/keys";

test("signs the reference token, byte for byte", async () => {
  const key = readAccessKey(JSON.stringify(cases.key));
  expect(await signToken(key, cases.now * 1000 + 999, 300)).toEqual({
    token: cases.expected,
    keyId: cases.key.key_id,
    issuedAt: cases.now - 30,
    expiresAt: cases.now + 300,
    expiresIn: 300,
    headers: { Authorization: `Bearer ${cases.expected}`, "auth-version": "v2" },
  });
});

test("signs what the vendor's jsonwebtoken recipe signs, for any key", async () => {
  const secrets = fc.uint8Array({ minLength: 32, maxLength: 96 });
  const ids = fc.uuid({ version: 4 });
  const times = fc.integer({ min: 1e9, max: 4e9 });
  const property = fc.asyncProperty(ids, ids, secrets, times, async (iss, kid, bytes, now) => {
    const signing_secret = Buffer.from(bytes).toString("base64url");
    const key = readAccessKey(JSON.stringify({ developer_id: iss, key_id: kid, signing_secret }));
    const vendors = jwt.sign(
      { aud: "doordash", iss, kid, iat: now - 30, exp: now + 60 },
      Buffer.from(signing_secret, "base64"),
      { algorithm: "HS256", header: { "dd-ver": "DD-JWT-V1" } },
    );
    expect((await signToken(key, now * 1000, 60)).token).toBe(vendors);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each([
  [1, 1],
  [1770, 1770],
  [1771, 1770],
  [1800, 1770],
])("a ttl of %i s leaves %i s, within DoorDash's limit from iat", async (ttl, expiresIn) => {
  const response = await signToken(OLD, 1e12, ttl);
  expect(response).toMatchObject({ expiresIn, expiresAt: response.issuedAt + 30 + expiresIn });
});
