import { awsFailure } from "../errors/aws-failures";
import { DEFAULT_TIMEOUT_MS, withDeadline } from "../time/deadline";

/**
 * Every call that a command makes to AWS: under a deadline, and failing in plain words.
 *
 * @param expected gives the result for an error that is no surprise, by the error's name
 */
export async function callAws<T>(
  action: string,
  send: (options: { abortSignal: AbortSignal }) => Promise<T>,
  expected: Record<string, (error: Error) => T | Promise<T>> = {},
): Promise<T> {
  try {
    return await withDeadline(DEFAULT_TIMEOUT_MS, (abortSignal) => send({ abortSignal }));
  } catch (error) {
    const handle = expected[(error as Error).name];
    if (handle) return handle(error as Error);
    throw awsFailure(error, action);
  }
}
