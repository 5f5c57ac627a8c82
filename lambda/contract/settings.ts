/** DoorDash refuses a token whose `exp` is further than this from its `iat`. */
export const MAX_LIFETIME_SECONDS = 1800;

/** How far behind a write a read of the secret may be. AWS names no limit, so this one is ours. */
export const MAX_READ_LAG_MS = 3000;
/** Callers can make a container read the secret no more often than this. */
export const MIN_READ_INTERVAL_MS = 1000;

export interface Settings {
  readonly defaultTtlSeconds: number;
  readonly maxTtlSeconds: number;
  readonly keyCacheTtlSeconds: number;
  readonly maxKeyStalenessSeconds: number;
  readonly userAgent?: string;
}

export const DEFAULT_SETTINGS: Settings = {
  defaultTtlSeconds: 300,
  maxTtlSeconds: MAX_LIFETIME_SECONDS,
  keyCacheTtlSeconds: 60,
  maxKeyStalenessSeconds: 3600,
};

/** What the construct puts in the function's environment, for the function and the CLI to read. */
export interface Configuration extends Settings {
  readonly secretArn: string;
  readonly checkUrl?: string;
}

const VARIABLES: Record<keyof Configuration, string> = {
  secretArn: "DOORDASH_JWT_SECRET_ARN",
  defaultTtlSeconds: "DOORDASH_JWT_DEFAULT_TTL_SECONDS",
  maxTtlSeconds: "DOORDASH_JWT_MAX_TTL_SECONDS",
  keyCacheTtlSeconds: "DOORDASH_JWT_KEY_CACHE_TTL_SECONDS",
  maxKeyStalenessSeconds: "DOORDASH_JWT_MAX_KEY_STALENESS_SECONDS",
  userAgent: "DOORDASH_JWT_USER_AGENT",
  checkUrl: "DOORDASH_JWT_CHECK_URL",
};

/** The environment of the scheduled check. */
export const CHECK_VARIABLES = {
  functionName: "DOORDASH_JWT_FUNCTION_NAME",
  checkUrl: VARIABLES.checkUrl,
};

export function toEnvironment(configuration: Configuration): Record<string, string> {
  const environment: Record<string, string> = {};
  for (const [setting, variable] of Object.entries(VARIABLES)) {
    const value = configuration[setting as keyof Configuration];
    if (value !== undefined) environment[variable] = String(value);
  }
  return environment;
}

export function fromEnvironment(environment: Record<string, string | undefined>): Configuration {
  const wrong = (variable: string, cause: string): Error =>
    new Error(
      `${variable} ${cause}. Deploy the function with DoorDashTokenService, which sets it.`,
    );

  const seconds = (setting: Exclude<keyof Settings, "userAgent">): number => {
    const value = Number(environment[VARIABLES[setting]] ?? DEFAULT_SETTINGS[setting]);
    if (Number.isInteger(value) && value > 0) return value;
    throw wrong(VARIABLES[setting], "is not a whole number of seconds");
  };

  const secretArn = environment[VARIABLES.secretArn];
  if (!secretArn) throw wrong(VARIABLES.secretArn, "is not set");
  return {
    secretArn,
    defaultTtlSeconds: seconds("defaultTtlSeconds"),
    maxTtlSeconds: seconds("maxTtlSeconds"),
    keyCacheTtlSeconds: seconds("keyCacheTtlSeconds"),
    maxKeyStalenessSeconds: seconds("maxKeyStalenessSeconds"),
    userAgent: environment[VARIABLES.userAgent],
    checkUrl: environment[VARIABLES.checkUrl],
  };
}
