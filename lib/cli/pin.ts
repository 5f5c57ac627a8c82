import { existsSync, readFileSync } from "node:fs";
import { toText } from "../../lambda/contract/access-key";
import { Failure } from "../aws/errors";

interface Pin {
  readonly account?: string;
  readonly region?: string;
}

/** Where the working folder's cdk.json says that an environment is deployed. */
export function pinOf(environment: string | undefined): Pin {
  if (!environment || !existsSync("cdk.json")) return {};
  try {
    const { context } = JSON.parse(toText(readFileSync("cdk.json")));
    const { account, region } = context?.environments?.[environment] ?? {};
    return { account: account && String(account).padStart(12, "0"), region };
  } catch {
    throw new Failure(
      "cdk.json cannot be read as JSON, so it is unknown where --env is deployed. Mend it, or use --function.",
    );
  }
}
