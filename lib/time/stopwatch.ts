/** Gives the milliseconds since it was started. */
export type Stopwatch = () => number;

/**
 * The wall clock may be set back, and the monotonic clock may stand still while Lambda freezes the
 * container. The stopwatch takes the larger count, so a token never seems younger than it is.
 */
export function startStopwatch(): Stopwatch {
  const wall = Date.now();
  const monotonic = performance.now();
  return () => Math.max(Date.now() - wall, performance.now() - monotonic);
}
