import type { FunctionErrorCode } from "../../lambda/contract/errors";
import { CHANGE_THAT_POLICY, policyThatDenied } from "../../lambda/contract/reasons";

export type DoorDashTokenErrorCode =
  FunctionErrorCode | "AccessDenied" | "ServiceUnavailable" | "OriginNotAllowed";

export class DoorDashTokenError extends Error {
  override readonly name = "DoorDashTokenError";
  readonly code: DoorDashTokenErrorCode;

  constructor(code: DoorDashTokenErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

/** The credentials are good, and their role may not do this. */
export class Denied extends DoorDashTokenError {
  /** What was denied, and by which policy if a grant to the role is not what is missing. */
  readonly what: string;
  readonly action: string;

  /** @param awsMessage is searched for AWS's reason, and is not shown */
  constructor(action: string, awsMessage: string) {
    const policy = policyThatDenied(awsMessage);
    const what = policy ? `${action}, ${policy}` : action;
    const advice = policy
      ? CHANGE_THAT_POLICY
      : "Allow that for this role (see the construct's grants), or use another role.";
    super("AccessDenied", `Access denied: ${what}. ${advice}`);
    this.what = what;
    this.action = action;
  }
}

/** AWS does not know the credentials, or they have expired. */
export class RefusedCredentials extends DoorDashTokenError {}

/** A call ran out its time limit. */
export class NoAnswer extends DoorDashTokenError {}

/** The function exists, and will answer soon. */
export class Waking extends DoorDashTokenError {}

/** The deployment is out of service until someone fixes it, so a retry would not help. */
export class Broken extends DoorDashTokenError {}
