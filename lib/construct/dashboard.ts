import {
  type Alarm,
  AlarmStatusWidget,
  Dashboard,
  GraphWidget,
  type IMetric,
} from "aws-cdk-lib/aws-cloudwatch";
import type { Monitored } from "./alarms";

export function addDashboard(service: Monitored, alarms: Alarm[]): void {
  const { handler } = service;
  const graph = (title: string, ...left: IMetric[]): GraphWidget =>
    new GraphWidget({ title, left, width: 12, leftYAxis: { min: 0 } });

  new Dashboard(service, "Dashboard", {
    widgets: [
      [new AlarmStatusWidget({ title: "Alarms", alarms, width: 24 })],
      [
        graph("Tokens", service.metricTokensIssued(), service.metricStaleKeyUses()),
        graph(
          "Failures",
          service.metricTokenFailures(),
          service.metricCrashes(),
          handler.metricThrottles(),
        ),
      ],
      [
        graph(
          "Duration",
          ...["p50", "p99"].map((statistic) => handler.metricDuration({ statistic })),
        ),
        graph("Key age", service.metricKeyAge()),
      ],
      [
        graph("Rejections by DoorDash", service.metricKeyRejections()),
        graph("Scheduled checks passed", service.metricChecksPassed()),
      ],
    ],
  });
}
