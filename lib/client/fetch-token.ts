import type { TokenResponse } from "../../lambda/contract/token";
import { checkOptions, type DoorDashAuthOptions } from "./options";
import { tokenRequester } from "./request-token";

/** The function's whole answer, through the client but without its cache. */
export async function fetchToken(
  options: DoorDashAuthOptions,
  rejectedKeyId?: string,
): Promise<TokenResponse> {
  const checked = checkOptions(options);
  const request = tokenRequester(checked.deployment, checked);
  return (await request(checked.timeoutMs, rejectedKeyId)).response;
}
