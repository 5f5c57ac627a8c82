import { vi } from "vitest";
import * as deadline from "../../lib/time/deadline";

/** Stops the wall clock and the monotonic one. Timers and sockets still run. */
export function stopClock(now = Date.now()) {
  vi.useFakeTimers({ now, toFake: ["Date", "performance"] });
  skipPauses();
}

/** Moves only the wall clock, as a frozen container sees it. */
export function advance(seconds: number) {
  vi.setSystemTime(Date.now() + seconds * 1000);
}

/** The product's pauses take no time, and move the stopped clock instead. Deadlines still run. */
export function skipPauses() {
  return vi.spyOn(deadline, "sleep").mockImplementation(async (ms) => {
    if (vi.isFakeTimers()) vi.advanceTimersByTime(ms);
  });
}

/** As `stopClock`, and no deadline runs out until `runOutTheDeadline` says so. Sockets still run. */
export function stopTimers() {
  vi.useFakeTimers({ toFake: ["Date", "performance", "setTimeout", "clearTimeout"] });
  skipPauses();
}

/** What a silent server amounts to: an attempt's time is up. */
export function runOutTheDeadline() {
  vi.advanceTimersByTime(5000);
}
