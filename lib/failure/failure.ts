/** A command could not do its work: exit 1. The message gives the cause and the next step. */
export class Failure extends Error {}
