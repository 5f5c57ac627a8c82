import { vi } from "vitest";
import { scratchFile } from "./processes";
import { listen } from "./server";

export const ROLE = "arn:aws:iam::123456789012:role/operator";

/** Selects a profile that assumes a role, and an STS that refuses it. Gives that STS's calls. */
export async function refusingSts(message = "No.") {
  const refuse = vi.fn((_, __, response) => {
    const error = `<Error><Code>AccessDenied</Code><Message>${message}</Message></Error>`;
    response.writeHead(403).end(`<ErrorResponse>${error}</ErrorResponse>`);
  });
  assumeRoleAt(await listen(refuse));
  return refuse;
}

/** As `refusingSts`, with an STS that grants the role whenever `onRequest` calls what it is given. */
export async function startSts(onRequest: (answer: () => void) => void) {
  const grant = vi.fn((_, __, response) => {
    const expiration = new Date(Date.now() + 3_600_000).toISOString();
    const credentials = `<AccessKeyId>role</AccessKeyId><SecretAccessKey>dummy</SecretAccessKey><SessionToken>dummy</SessionToken><Expiration>${expiration}</Expiration>`;
    const result = `<AssumeRoleResult><Credentials>${credentials}</Credentials></AssumeRoleResult>`;
    onRequest(() => response.end(`<AssumeRoleResponse>${result}</AssumeRoleResponse>`));
  });
  assumeRoleAt(await listen(grant));
  return grant;
}

function assumeRoleAt(endpoint: string) {
  const profiles = `[profile base]\naws_access_key_id=base\naws_secret_access_key=dummy
[profile operator]\nrole_arn = ${ROLE}\nsource_profile = base`;
  vi.stubEnv("AWS_ENDPOINT_URL_STS", endpoint);
  vi.stubEnv("AWS_CONFIG_FILE", scratchFile(profiles));
  vi.stubEnv("AWS_PROFILE", "operator");
  vi.stubEnv("AWS_ACCESS_KEY_ID", undefined);
}
