import type { AccessKey } from "../../lambda/contract/access-key";
import { nameOf } from "../../lambda/contract/errors";
import { signToken } from "../../lambda/contract/token";
import { withDeadline } from "../aws/deadline";
import { Failure } from "../cli/errors";
import { DEFAULT_TIMEOUT_MS } from "../client/options";
import { parseAnswer } from "../client/transport";

export const DEFAULT_CHECK_URL = "https://openapi.doordash.com/developer/v1/businesses";

export interface Check {
  readonly url: URL;
  readonly userAgent: string | undefined;
  readonly clock: () => number;
}

interface Answer {
  /** `forbidden`: DoorDash knows the key, and does not let it use this address. */
  readonly verdict: "accepted" | "forbidden" | "rejected" | "unknown";
  readonly detail: string;
}

const TTL_SECONDS = 60;

/** Fails unless DoorDash shows that it knows the key, for the same API as the current one. */
export async function checkKey(
  key: AccessKey,
  current: AccessKey | undefined,
  check: Check,
): Promise<void> {
  const refusal = (cause: string): Failure =>
    new Failure(
      `${cause} Nothing was changed.\nThe default check is the Drive API's. For another API, give a ` +
        "harmless GET of it with --check-url, or use --skip-check.",
    );
  const unknown = ({ detail }: Answer): Failure =>
    refusal(
      `DoorDash gave no clear answer (${detail}), so key ${key.keyId} is unproven. Try again later.`,
    );

  const answer = await ask(key, check);
  if (answer.verdict === "unknown") throw unknown(answer);
  if (answer.verdict === "rejected") {
    throw refusal(
      `DoorDash refused key ${key.keyId} (${answer.detail}). Check that the portal still lists it, ` +
        "that all three values are from that key, and that this machine's clock is right.",
    );
  }
  if (answer.verdict === "accepted" || !current) return;

  const baseline = await ask(current, check);
  if (baseline.verdict === "unknown") throw unknown(baseline);
  if (baseline.verdict === "accepted") {
    throw refusal(
      `Key ${key.keyId} is for another API: DoorDash forbids it what the current key may do. ` +
        "Create a key for the same API.",
    );
  }
}

async function ask(key: AccessKey, { url, userAgent, clock }: Check): Promise<Answer> {
  const { headers } = await signToken(key, clock(), TTL_SECONDS, userAgent);
  try {
    return await withDeadline(DEFAULT_TIMEOUT_MS, async (signal): Promise<Answer> => {
      const response = await fetch(url, { headers, signal, redirect: "manual" });
      const { code } = parseAnswer(await response.text());
      const detail = `HTTP ${response.status}`;
      if (response.ok) return { verdict: "accepted", detail };
      if (response.status === 401) return { verdict: "rejected", detail };
      // A firewall's 403 says nothing of the key. DoorDash's own has this code.
      const forbidden = response.status === 403 && code === "authorization_error";
      return { verdict: forbidden ? "forbidden" : "unknown", detail };
    });
  } catch (error) {
    return { verdict: "unknown", detail: nameOf(error) };
  }
}
