import { awsFailure } from "../errors/aws-failures";
import { DEFAULT_TIMEOUT_MS, withDeadline } from "../time/deadline";

/**
 * Makes one of a command's calls to AWS. The call gets a deadline, and its failure is explained in
 * plain words.
 *
 * @param expected handlers for the errors that the caller expects, by the error's name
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
