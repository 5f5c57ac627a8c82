import type { TokenResponse } from "../../lambda/contract/token";
import type { Send } from "../aws/http";
import { tokenRequester } from "../invoke/retry";
import { checkOptions, type DoorDashAuthOptions } from "./options";

/** For the CLI: the function's whole answer, through the client but without its cache. */
export async function fetchToken(
  options: DoorDashAuthOptions,
  { rejectedKeyId, send }: { readonly rejectedKeyId?: string; readonly send?: Send },
): Promise<TokenResponse> {
  const checked = {
    ...checkOptions(options),
    ...(send && { sendToUrl: send, sendToLambda: send }),
  };
  const request = tokenRequester(checked.deployment, checked);
  return (await request(checked.timeoutMs, rejectedKeyId)).response;
}
