/** Gives the milliseconds since it was started. */
export type Stopwatch = () => number;

/**
 * The wall clock may be set back, and the monotonic one may stand still while Lambda freezes the
 * container. Whichever has counted more is right, or at least safe.
 */
export function startStopwatch(): Stopwatch {
  const wall = Date.now();
  const monotonic = performance.now();
  return () => Math.max(Date.now() - wall, performance.now() - monotonic);
}
