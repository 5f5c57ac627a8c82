import type { FunctionErrorCode } from "../../lambda/contract/errors";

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
  readonly action: string;

  constructor(action: string) {
    super(
      "AccessDenied",
      `Access denied: ${action}. Allow that for this role (see the construct's grants), or use another role.`,
    );
    this.action = action;
  }
}

/** A call ran out its time limit. */
export class NoAnswer extends DoorDashTokenError {}

/** The function exists, and will answer soon. */
export class Waking extends DoorDashTokenError {}

/** The deployment is out of service until someone fixes it, so a retry would not help. */
export class Broken extends DoorDashTokenError {}
