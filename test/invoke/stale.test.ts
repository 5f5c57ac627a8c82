// Credentials, signatures and connections that have gone stale, and credentials that cannot be had.
import { writeFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { answerOnce, FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { advance, runOutTheDeadline, stopClock, stopTimers } from "../stand-ins/clock";
import { OLD } from "../stand-ins/keys";
import { scratchFile } from "../stand-ins/processes";
import { refusal } from "../stand-ins/secrets-manager";
import { listen } from "../stand-ins/server";
import { ROLE, refusingSts, startSts } from "../stand-ins/sts";

async function deploy() {
  stopClock();
  const aws = await startAws();
  await aws.store(OLD.json);
  aws.on("lambda:", ({ headers }, proceed) =>
    headers.authorization.includes("=expired/") ? refusal("ExpiredTokenException", 403) : proceed(),
  );
  return aws;
}
const newClient = (options = {}) => createDoorDashAuth({ functionName: FUNCTION_NAME, ...options });
const named = (accessKeyId: string, seconds = 3600) => ({
  accessKeyId,
  secretAccessKey: "dummy",
  expiration: new Date(Date.now() + seconds * 1000),
});
const A_TOKEN = /^eyJ/;

test("credentials that AWS calls expired are dropped, and the provider is told so", async () => {
  await deploy();
  const credentials = async (options) => named(options?.forceRefresh ? "fresh" : "expired");
  expect(await newClient({ credentials }).getToken()).toMatch(A_TOKEN);
});

test("a credentials file is read again once AWS calls its credentials expired", async () => {
  await deploy();
  const profile = (id: string) => `[default]\naws_access_key_id=${id}\naws_secret_access_key=dummy`;
  const file = scratchFile(profile("expired"));
  vi.stubEnv("AWS_SHARED_CREDENTIALS_FILE", file);
  vi.stubEnv("AWS_ACCESS_KEY_ID", undefined);
  const auth = newClient();
  await expect(auth.getToken()).rejects.toMatchObject({ code: "AccessDenied" });
  writeFileSync(file, profile("fresh"));
  expect(await auth.getToken()).toMatch(A_TOKEN);
});

test.each([
  ["fails", () => Promise.reject(new Error())],
  ["hangs", () => new Promise(() => {})],
])("credentials that are still valid outlast a provider that %s", async (_, fault) => {
  await deploy();
  const credentials = vi.fn(fault).mockResolvedValueOnce(named("valid", 500));
  const auth = newClient({ credentials, timeoutMs: 4000 });
  await auth.getToken();
  advance(300);
  expect(await auth.getToken()).toMatch(A_TOKEN);
  advance(300);
  await expect(auth.getToken()).rejects.toMatchObject({
    code: "ServiceUnavailable",
    message: expect.stringContaining("AWS credentials"),
  });
});

test("a signature that expired in a freeze is made again, and is no reason to log in", async () => {
  const aws = await deploy();
  const expired = () => refusal("InvalidSignatureException", 403, "Signature expired: made-up");
  aws.on("lambda:", answerOnce(expired));
  expect(await newClient().getToken()).toMatch(A_TOKEN);
  aws.on("lambda:", expired);
  await expect(newClient().getToken()).rejects.toMatchObject({ code: "ServiceUnavailable" });
});

test.each([
  ["are reset", 0, 1],
  ["were idle through a freeze", 600, 0],
])("eight connections that %s cost no call its attempts", async (_, seconds, expected) => {
  const aws = await deploy();
  const dead = new Set();
  aws.on("lambda:", async ({ response }, proceed) => {
    dead.add(response.socket);
    while (dead.size < 8) await new Promise(setImmediate);
    return proceed();
  });
  await Promise.all(Array.from({ length: 8 }, () => newClient().getToken()));
  let resets = 0;
  aws.on("lambda:", ({ response }, proceed) => {
    if (!dead.has(response.socket)) return proceed();
    resets++;
    response.destroy();
  });
  advance(seconds);
  expect(await newClient().getToken()).toMatch(A_TOKEN);
  expect(resets).toBe(expected);
});

test("a container's credentials endpoint that fails is an outage", async () => {
  await deploy();
  const endpoint = await listen((_, __, response) => response.writeHead(500).end());
  vi.stubEnv("AWS_CONTAINER_CREDENTIALS_FULL_URI", endpoint);
  vi.stubEnv("AWS_ACCESS_KEY_ID", undefined);
  const error = await newClient({ timeoutMs: 8000 })
    .getToken()
    .catch((error) => error);
  expect(error).toMatchObject({
    code: "ServiceUnavailable",
    message: expect.stringContaining("credentials"),
  });
  expect(error.message).not.toContain("--profile");
});

test("a refusal by STS names the profile, and gives STS's reason", async () => {
  await deploy();
  await refusingSts(`Not authorized to perform sts:AssumeRole on resource: ${ROLE}`);
  await expect(newClient().getToken()).rejects.toMatchObject({
    code: "AccessDenied",
    message: expect.stringMatching(`the profile operator.* ${ROLE}`),
  });
});

describe("a request to STS that gets no answer in time", () => {
  /** STS keeps its first answers back. Each time, the attempt that is waiting runs out of time. */
  async function setUp(unanswered: number) {
    await deploy();
    stopTimers();
    let requests = 0;
    return startSts((answer) => (++requests > unanswered ? answer() : runOutTheDeadline()));
  }

  test("is made anew by the call's second attempt", async () => {
    const sts = await setUp(1);
    expect(await newClient().getToken()).toMatch(A_TOKEN);
    expect(sts).toHaveBeenCalledTimes(2);
  });

  test.each(["the same", "a new"])("does not hold up the next call of %s client", async (which) => {
    await setUp(2);
    const auth = newClient();
    await expect(auth.getToken()).rejects.toThrow("no answer in time");
    runOutTheDeadline();
    await new Promise(setImmediate);
    expect(await (which === "a new" ? newClient() : auth).getToken()).toMatch(A_TOKEN);
  });

  test("serves the next call, if it is answered after a second request has timed out too", async () => {
    await deploy();
    stopTimers();
    const heldBack = [];
    await startSts((answer) => (heldBack.push(answer) <= 2 ? runOutTheDeadline() : heldBack[0]()));
    const auth = newClient();
    await expect(auth.getToken()).rejects.toThrow("no answer in time");
    runOutTheDeadline();
    await new Promise(setImmediate);
    expect(await auth.getToken()).toMatch(A_TOKEN);
  });

  test("still serves the call, and later clients, if it is answered late", async () => {
    await deploy();
    stopTimers();
    const heldBack = [];
    const sts = await startSts((answer) => {
      heldBack.push(answer);
      if (heldBack.length === 1) runOutTheDeadline();
      if (heldBack.length === 2) heldBack[0]();
    });
    expect(await newClient().getToken()).toMatch(A_TOKEN);
    expect(await newClient().getToken()).toMatch(A_TOKEN);
    expect(sts).toHaveBeenCalledTimes(2);
  });
});
