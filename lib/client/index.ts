export { DoorDashTokenError, type DoorDashTokenErrorCode } from "../aws/errors";
export { createDoorDashAuth, type DoorDashAuth } from "./create-doordash-auth";
export type { AwsCredentials, DoorDashAuthOptions } from "./options";
