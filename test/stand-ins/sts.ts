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
  const profiles = `[profile base]\naws_access_key_id=base\naws_secret_access_key=dummy
[profile operator]\nrole_arn = ${ROLE}\nsource_profile = base`;
  vi.stubEnv("AWS_ENDPOINT_URL_STS", await listen(refuse));
  vi.stubEnv("AWS_CONFIG_FILE", scratchFile(profiles));
  vi.stubEnv("AWS_PROFILE", "operator");
  vi.stubEnv("AWS_ACCESS_KEY_ID", undefined);
  return refuse;
}
