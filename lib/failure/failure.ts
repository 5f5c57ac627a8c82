/** A command could not do its work: exit 1. The message gives the cause and the next step. */
export class Failure extends Error {}

/** The command was called wrongly: exit 2. */
export class UsageError extends Failure {}
