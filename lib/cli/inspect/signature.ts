import { createHmac } from "node:crypto";
import type { AccessKey } from "../../../lambda/contract/access-key";
import type { PastedToken } from "./find-token";
import { type Finding, isUuid } from "./rules";

const DECODE_IT = "Decode the signing secret from base64url, and sign with those bytes.";
const SIGNATURE_BYTES = 32;
/** What an unset variable turns into, and what samples have in place of a secret. */
const STUBS = [
  ...[
    "",
    "undefined",
    "null",
    "None",
    "secret",
    "changeme",
    "your-256-bit-secret",
    "a-string-secret-at-least-256-bits-long",
  ],
  ...[
    "signing_secret",
    "your_signing_secret",
    "paste_your_signing_secret_here",
    "doordash_signing_secret",
  ]
    .flatMap((name) => [name, name.toUpperCase(), name.replaceAll("_", "-")])
    .flatMap((name) => [name, `{${name}}`, `{{${name}}}`, `<${name}>`, `$${name}`, `\${${name}}`]),
];

/** What is wrong with the signature, and with the ids if there is a key to compare them with. */
export function* signatureFindings(
  token: PastedToken,
  key: AccessKey | undefined,
): Generator<Finding> {
  // A wrong algorithm has its own finding. The signature is checked with the token's own algorithm,
  // so that only a second mistake is reported here.
  const bits = Number(
    /^HS(384|512)$/.exec(typeof token.header.alg === "string" ? token.header.alg : "")?.[1],
  );
  const signature = Buffer.from(token.signature, "base64url");
  const wellFormed = signature.length === (bits ? bits / 8 : SIGNATURE_BYTES);
  if (!wellFormed) {
    const isHex = [token.signature, signature.toString()].some((text) =>
      /^[\da-f]{64}$/i.test(text),
    );
    yield isHex
      ? {
          problem: "The signature is in hexadecimal.",
          fix: "Write the HMAC's raw bytes in base64url.",
        }
      : {
          problem: `The signature is ${signature.length} bytes, and HS256 gives ${SIGNATURE_BYTES}.`,
          fix: "Copy the whole token and nothing more, and sign with HMAC SHA-256.",
        };
  }
  if (key) yield* idFindings(token, key);
  if (!wellFormed) return;

  const signed = token.text.slice(0, token.text.lastIndexOf("."));
  const signs = (hmacKey: string | Buffer): boolean =>
    createHmac(`sha${bits || 256}`, hmacKey)
      .update(signed)
      .digest()
      .equals(signature);
  const stub = STUBS.find((text) => signs(text) || signs(Buffer.from(text, "base64url")));
  if (stub !== undefined) {
    yield {
      problem: `The token is signed with ${stub ? `the placeholder "${stub}"` : "an empty key"}.`,
      fix: "See that the real signing secret reaches the signer: its variable may be unset.",
    };
    return;
  }
  if (!key || signs(Buffer.from(key.signingSecret, "base64url"))) return;
  const mistake = wrongKeys(key).find(([, hmacKeys]) => hmacKeys.some(signs));
  yield mistake
    ? { problem: `The token is signed with ${mistake[0]}.`, fix: DECODE_IT }
    : {
        problem: "The signature is not this key's.",
        fix: "Sign with the signing secret that came with this key_id, and change nothing in the token afterwards.",
      };
}

function* idFindings({ claims }: PastedToken, key: AccessKey): Generator<Finding> {
  const [iss, kid] = [claims.iss, claims.kid].map((id) =>
    isUuid(id) ? id.toLowerCase() : undefined,
  );
  const fix = `Set iss to ${key.developerId} and kid to ${key.keyId}, or inspect with the key that signed it.`;
  if (iss === key.keyId && kid === key.developerId) {
    yield { problem: "iss and kid are swapped.", fix };
    return;
  }
  if (iss && iss !== key.developerId) yield { problem: "iss is not this key's developer_id.", fix };
  if (kid && kid !== key.keyId) yield { problem: "kid is not this key's key_id.", fix };
}

/** The HMAC keys that people make from an access key by mistake. */
function wrongKeys({
  signingSecret,
  keyId,
  developerId,
}: AccessKey): [string, (string | Buffer)[]][] {
  const bytes = Buffer.from(signingSecret, "base64url");
  const texts = [signingSecret, bytes.toString("base64")].flatMap((text) => [
    text,
    `${text}=`,
    `${text}\n`,
  ]);
  return [
    ["the signing secret's text instead of its decoded bytes", texts],
    [
      "the signing secret decoded as standard base64, which drops its - and _",
      [Buffer.from(signingSecret.replace(/[-_]/g, ""), "base64")],
    ],
    [
      "the decoded signing secret turned into a string, which changes its bytes",
      (["utf8", "latin1", "hex"] as const).map((encoding) => bytes.toString(encoding)),
    ],
    [
      "the signing secret encoded once more instead of decoded",
      [Buffer.from(signingSecret).toString("base64")],
    ],
    [
      "an id instead of the signing secret",
      [keyId, developerId].flatMap((id) => [id, Buffer.from(id, "base64url")]),
    ],
  ];
}
