export const NAMESPACE = "DoorDashJwt";
export const DIMENSION = "FunctionName";

/** Every metric that the function emits, with its unit. */
const UNITS = {
  TokensIssued: "Count",
  /** Sound requests that got no token. */
  TokenFailures: "Count",
  StaleKeyUses: "Count",
  KeyAge: "Seconds",
} as const;

export type MetricName = keyof typeof UNITS;
export type Metrics = Partial<Record<MetricName, number>>;

/** The `CloudWatchMetrics` member of CloudWatch's embedded metric format. */
export function metricDirectives(metrics: Metrics): object[] {
  const names = Object.keys(metrics) as MetricName[];
  const definitions = names.map((Name) => ({ Name, Unit: UNITS[Name] }));
  return [{ Namespace: NAMESPACE, Dimensions: [[DIMENSION]], Metrics: definitions }];
}
