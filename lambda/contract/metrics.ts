export const NAMESPACE = "DoorDashJwt";
export const DIMENSION = "FunctionName";

/** Every metric that the function or the scheduled check emits, with its unit. */
const UNITS = {
  TokensIssued: "Count",
  /** Valid requests that got no token. */
  TokenFailures: "Count",
  StaleKeyUses: "Count",
  /** Reports of a rejected key that is still current after a fresh read. */
  KeyRejections: "Count",
  KeyAge: "Seconds",
  ChecksPassed: "Count",
} as const;

export type MetricName = keyof typeof UNITS;
export type Metrics = Partial<Record<MetricName, number>>;

/** The members that turn a log line into metrics, in CloudWatch's embedded metric format. */
export function metricMembers(functionName: string, now: number, metrics?: Metrics): object {
  if (!metrics) return { [DIMENSION]: functionName };
  const names = Object.keys(metrics) as MetricName[];
  const definitions = names.map((Name) => ({ Name, Unit: UNITS[Name] }));
  const directive = { Namespace: NAMESPACE, Dimensions: [[DIMENSION]], Metrics: definitions };
  return {
    [DIMENSION]: functionName,
    ...metrics,
    _aws: { Timestamp: now, CloudWatchMetrics: [directive] },
  };
}
