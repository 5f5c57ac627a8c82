// botocore signs each request again, as AWS would, and must arrive at the same signature.
import { expect } from "vitest";
import { python } from "./tools";

export const CREDENTIALS = {
  accessKeyId: "dummy",
  secretAccessKey: "dummy/secret+key",
  sessionToken: "dummy/session+token==",
};

const BOTOCORE = `
from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
request = AWSRequest("POST", given["url"], headers=given["headers"], data=given["body"].encode())
request.context["timestamp"] = given["headers"]["x-amz-date"]
signer = SigV4Auth(Credentials(*given["credentials"]), "lambda", given["region"])
print(signer.signature(signer.string_to_sign(request, signer.canonical_request(request)), request))
`;

export async function expectSigned(
  url: string,
  region: string,
  sent: Record<string, string>,
  body: string,
) {
  const [, names, signature] = sent.authorization.match(/SignedHeaders=(\S+), ?Signature=(\w+)/);
  expect(names.split(";")).toEqual(expect.arrayContaining(["host", "x-amz-security-token"]));
  expect(sent["x-amz-security-token"]).toBe(CREDENTIALS.sessionToken);
  const headers = Object.fromEntries(names.split(";").map((name) => [name, sent[name]]));
  // botocore would take the body's hash from this header on trust.
  if (headers["x-amz-content-sha256"]) {
    const hash = "import hashlib; print(hashlib.sha256(given.encode()).hexdigest())";
    expect(await python(hash, body)).toBe(headers["x-amz-content-sha256"]);
  }
  expect(
    await python(BOTOCORE, { url, region, headers, body, credentials: Object.values(CREDENTIALS) }),
  ).toBe(signature);
}
