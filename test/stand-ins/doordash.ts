import { createSecretKey } from "node:crypto";
import jwt from "jsonwebtoken";
import type { TestKey } from "./keys";
import { listen, sendJson } from "./server";

/** DoorDash's documented rules, checked without jose. Gives the key, if the token keeps them all. */
export function judge(token: string, keys: Iterable<TestKey>, now = Date.now()) {
  try {
    const { header, payload } = jwt.decode(token, { complete: true });
    const key = [...keys].find(({ keyId }) => keyId === payload.kid);
    jwt.verify(token, createSecretKey(key.bytes), {
      clockTimestamp: now / 1000,
      algorithms: ["HS256"],
      audience: "doordash",
      issuer: key.developerId,
    });
    const sound =
      header.typ === "JWT" &&
      header["dd-ver"] === "DD-JWT-V1" &&
      payload.iat <= now / 1000 &&
      payload.exp - payload.iat <= 1800;
    return sound ? key : undefined;
  } catch {
    return undefined;
  }
}

export async function startDoorDash(...keys: TestKey[]) {
  const url = await listen(async (request, body, response) => {
    const seen = { method: request.method, path: request.url, headers: request.headers, body };
    doordash.requests.push(seen);
    if (await doordash.intercept?.(seen, response)) return;
    const key = judge(
      request.headers.authorization?.match(/^Bearer (.+)/)?.[1],
      doordash.keys,
      Date.now() + doordash.aheadMs,
    );
    if (!key) return sendJson(response, 401, { code: "authentication_error", message: "No." });
    if (doordash.forbidden.has(key)) {
      return sendJson(response, 403, { code: "authorization_error", message: "No." });
    }
    doordash.accepted.push(seen);
    sendJson(response, 200, { delivery_status: "created" });
  });
  const doordash = {
    url,
    keys: new Set(keys),
    /** Keys that DoorDash knows, but for another API. */
    forbidden: new Set<TestKey>(),
    aheadMs: 0,
    requests: [],
    accepted: [],
    /** Returns something truthy if it has dealt with the response. */
    intercept: undefined,
  };
  return doordash;
}
