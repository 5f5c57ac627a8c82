import { TRUST_THE_AUTHORITY, UNKNOWN_AUTHORITY } from "../errors/unknown-authority";
import { DEFAULT_CHECK_URL, type Trial } from "./try-token";

const REPLACE_THE_KEY =
  "If the portal no longer lists it, create a key and run set-key. Else check that all three " +
  "values are from that key, and that the signer's clock is right.";
const CHECK_THE_USER_AGENT =
  " Marketplace also requires a User-Agent that names your integration, so check the deployment's userAgent.";

/** Says why a token of this key did not pass, and what to do. */
export function remedyFor(
  trial: Trial,
  keyId: string,
  url: URL,
  ifRefused: string = REPLACE_THE_KEY,
): string {
  const forOtherApis =
    url.href === DEFAULT_CHECK_URL
      ? " The default check is the Drive API's, so a key for another API needs its own --check-url."
      : "";
  const forMarketplace = url.pathname.includes("/marketplace/") ? CHECK_THE_USER_AGENT : "";
  if (trial.verdict === "refused") {
    return `DoorDash refused key ${keyId} (${trial.answer}). ${ifRefused}${forOtherApis}${forMarketplace}`;
  }
  const next = nextStepAfter(trial) + (trial.wrongAddress ? forOtherApis + forMarketplace : "");
  return `DoorDash at ${url.host} gave no clear answer (${trial.answer}), so key ${keyId} is unproven. ${next}`;
}

function nextStepAfter({ isIntercepted, wrongAddress, status, answer }: Trial): string {
  if (isIntercepted) {
    return "DoorDash's API sends no web pages, so a proxy or a firewall answered. Have it let this host through, try from another network, or use --skip-check.";
  }
  const orSetIt = "with --check-url, or as the deployment's checkUrl.";
  if (status === 403)
    return `The key may be for another API, or lack a permission. If so, create a key for the API that your callers use. If it is the address that is wrong, give a harmless GET that this key may call, ${orSetIt}`;
  if (wrongAddress) {
    return `That address does not tell a good key from a bad one. Give a GET that needs a token, ${orSetIt}`;
  }
  if (!status && UNKNOWN_AUTHORITY.test(answer)) return TRUST_THE_AUTHORITY;
  return "Try again later, or use --skip-check.";
}
