import { getSecret } from "@aws-lambda-powertools/parameters/secrets";
import { SignJWT } from "jose/jwt/sign";
import { claimsFor, HEADER, SECRET_ARN } from "../peers/recipe.mjs";

export async function handler() {
  const key = await getSecret(SECRET_ARN, { maxAge: 60, transform: "json" });
  const token = await new SignJWT(claimsFor(key, {}))
    .setProtectedHeader(HEADER)
    .sign(Buffer.from(key.signing_secret, "base64url"));
  const headers = { Authorization: `Bearer ${token}` };
  return (await fetch(process.env.DOORDASH_URL, { headers })).json();
}
