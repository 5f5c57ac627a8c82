import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { toText } from "../../../lambda/contract/access-key";
import { Failure } from "../../errors/failure";

interface Pin {
  readonly account?: string;
  readonly region?: string;
  readonly profile?: string;
}

/** Where the nearest cdk.json says that an environment is deployed, and with which profile. */
export function pinOf(environment: string | undefined): Pin {
  const file = environment && nearestCdkJson(process.cwd());
  if (!file) return {};
  try {
    const { context, profile } = JSON.parse(toText(readFileSync(file)));
    const { account, region } = context?.environments?.[environment] ?? {};
    return { account: account && String(account).padStart(12, "0"), region, profile };
  } catch {
    throw new Failure(
      `${file} cannot be read as JSON, so it is unknown where --env is deployed. Fix it, or use --function.`,
    );
  }
}

/**
 * Lambda accepts a function's name with an account before it, and then looks only in that account.
 */
export function pinnedName(functionName: string, account: string | undefined): string {
  return account ? `${account}:function:${functionName}` : functionName;
}

/** npx finds the command from a subfolder, so the pin must hold there too. */
function nearestCdkJson(folder: string): string | undefined {
  const file = join(folder, "cdk.json");
  if (existsSync(file)) return file;
  return dirname(folder) === folder ? undefined : nearestCdkJson(dirname(folder));
}
