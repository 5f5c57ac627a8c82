export type { AwsCredentials } from "../aws/credentials";
export { DoorDashTokenError, type DoorDashTokenErrorCode } from "../errors/token-error";
export { createDoorDashAuth, type DoorDashAuth } from "./create-doordash-auth";
export type { DoorDashAuthOptions } from "./options";
