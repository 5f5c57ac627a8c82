import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { toText } from "../../../lambda/contract/access-key";
import { environmentOf, ownNameOf } from "../../../lambda/contract/names";
import { Failure } from "../../errors/failure";

interface Pin {
  readonly account?: string;
  readonly region?: string;
  readonly profile?: string;
  readonly namesIt?: boolean;
}

/**
 * Where cdk.json says that a function is deployed, and with which profile. The file may be in any folder
 * above, because npx finds the command from a subfolder, and that may hold another app's cdk.json.
 */
export function pinOf(functionName: string | undefined): Pin {
  const environment = environmentOf(ownNameOf(functionName ?? ""));
  if (!environment) return {};
  const pins = cdkJsonsAbove(process.cwd()).map((file) => pinIn(file, environment));
  const pin =
    pins.find(({ account }) => account) ??
    pins.find(({ region }) => region) ??
    pins.find(({ namesIt }) => namesIt) ??
    pins[0] ??
    {};

  const named = accountIn(functionName ?? "");
  if (!pin.account || !named || named === pin.account) return pin;
  throw new Failure(
    `cdk.json pins the environment ${environment} to account ${pin.account}, and --function names ${named}. Correct the one that is wrong.`,
  );
}

/**
 * Lambda accepts a function's name with an account before it, and then looks only in that account.
 */
export function pinnedName(functionName: string, account: string | undefined): string {
  return account && !accountIn(functionName) ? `${account}:function:${functionName}` : functionName;
}

function accountIn(functionName: string): string | undefined {
  return /(\d{12}):function:/.exec(functionName)?.[1];
}

function pinIn(file: string, environment: string): Pin {
  try {
    const { context, profile } = JSON.parse(toText(readFileSync(file)));
    const settings = context?.environments?.[environment];
    const account = settings?.account && String(settings.account).padStart(12, "0");
    return { account, region: settings?.region, profile, namesIt: settings !== undefined };
  } catch {
    throw new Failure(
      `${file} cannot be read as JSON, so it is unknown where ${environment} is deployed. Fix it, or run this from outside its folder.`,
    );
  }
}

/** The nearest comes first. */
function cdkJsonsAbove(folder: string): string[] {
  const here = [join(folder, "cdk.json")].filter(existsSync);
  return dirname(folder) === folder ? here : [...here, ...cdkJsonsAbove(dirname(folder))];
}
