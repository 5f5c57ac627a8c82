/** The default limit on getting a token, and the limit on each call that a command makes. */
export const DEFAULT_TIMEOUT_MS = 10_000;

/** Stops waiting when the signal fires, with its reason. The work itself goes on. */
export function untilAborted<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/**
 * Ends the work when time is up, or sooner when `outer` fires. That holds even for work that ignores
 * its signal, as the AWS SDK does while it finds credentials.
 */
export async function withDeadline<T>(
  ms: number,
  work: (signal: AbortSignal) => Promise<T>,
  outer?: AbortSignal,
): Promise<T> {
  outer?.throwIfAborted();
  const deadline = new AbortController();
  const timer = setTimeout(
    () => deadline.abort(new DOMException("No answer in time", "TimeoutError")),
    ms,
  );
  try {
    return await untilAborted(untilAborted(work(deadline.signal), deadline.signal), outer);
  } finally {
    clearTimeout(timer);
    if (outer?.aborted) deadline.abort(outer.reason);
  }
}

export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  let timer: NodeJS.Timeout;
  const slept = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, ms);
  });
  return untilAborted(slept, signal).finally(() => clearTimeout(timer));
}
