export { DoorDashTokenError, type DoorDashTokenErrorCode } from "../aws/errors";
export type { AwsCredentials } from "../invoke/credentials";
export { createDoorDashAuth, type DoorDashAuth } from "./create-doordash-auth";
export type { DoorDashAuthOptions } from "./options";
