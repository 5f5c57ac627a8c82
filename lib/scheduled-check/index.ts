// The entry of the scheduled check: an ordinary caller, which can get a token and cannot read the key.
import { nameOf } from "../../lambda/contract/errors";
import { metricMembers } from "../../lambda/contract/metrics";
import { CHECK_VARIABLES } from "../../lambda/contract/settings";
import { createDoorDashAuth, DoorDashTokenError } from "../client";
import { DEFAULT_CHECK_URL, tryToken } from "../doordash/try-token";

interface CheckResult {
  readonly outcome: string;
  readonly message: string;
}

const functionName = process.env[CHECK_VARIABLES.functionName] ?? "";
const checkUrl = new URL(process.env[CHECK_VARIABLES.checkUrl] ?? DEFAULT_CHECK_URL);

/** A failed check is returned and not thrown, so that Lambda does not retry it. */
export async function handler(): Promise<CheckResult> {
  const outcome = await tryAFreshToken();
  const passed = { ChecksPassed: Number(outcome.outcome === "passed") };
  const line = { ...outcome, ...metricMembers(functionName, Date.now(), passed) };
  process.stdout.write(`${JSON.stringify(line)}\n`);
  return outcome;
}

async function tryAFreshToken(): Promise<CheckResult> {
  try {
    // A new client each time, as a token that was kept would prove nothing about the function.
    const doordash = createDoorDashAuth({ functionName });
    const { verdict, answer } = await doordash.withHeaders((headers) =>
      tryToken(checkUrl, headers),
    );
    return { outcome: verdict, message: answer };
  } catch (error) {
    const message = error instanceof DoorDashTokenError ? error.message : nameOf(error);
    return { outcome: "no token", message };
  }
}
