/** A command could not do its work: exit 1. The message gives the cause and the next step. */
export class Failure extends Error {}

/** The command was called wrongly: exit 2. */
export class UsageError extends Failure {}

/** The operator said no at a prompt. That is exit 1, so that a script stops, but it is no error. */
export class Declined extends Failure {}
