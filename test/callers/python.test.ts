import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, describe, expect, test } from "vitest";
import { setup as installPythonTools } from "../interop/install-tools";
import { python } from "../interop/tools";
import { startAws } from "../stand-ins/aws";
import { OLD } from "../stand-ins/keys";
import { scratchFile } from "../stand-ins/processes";
import { refusal } from "../stand-ins/secrets-manager";
import { startSts } from "../stand-ins/sts";
import { isInstalled } from "./languages";

describe.skipIf(!isInstalled("Python"))("the Python example", () => {
  beforeAll(installPythonTools, 600_000);

  test.each([
    [{ AWS_REGION: "eu-west-1" }, "eu-west-1"],
    [{ AWS_REGION: "eu-west-1", AWS_DEFAULT_REGION: "" }, "eu-west-1"],
    [{ AWS_REGION: "eu-west-1", AWS_DEFAULT_REGION: "us-west-2" }, "us-west-2"],
    [{ AWS_REGION: "" }, "ap-south-1"],
  ])("with %o, invokes in %s", async (env, region) => {
    const aws = await startAws();
    await aws.store(OLD.json);
    const AWS_CONFIG_FILE = scratchFile("[default]\nregion = ap-south-1");
    const code = 'import boto3_caller; boto3_caller.DoorDashAuth("doordash-jwt-sandbox").headers()';
    await python(code, null, { ...env, AWS_CONFIG_FILE });
    expect(aws.calls[0].headers.authorization).toContain(`/${region}/lambda/`);
  });

  test("can be imported without a region, and takes that of a function's ARN", async () => {
    const aws = await startAws();
    await aws.store(OLD.json);
    const code = `
from boto3_caller import DoorDashAuth
for region in ("eu-west-1", "ap-south-1"):
    DoorDashAuth(f"arn:aws:lambda:{region}:123456789012:function:doordash-jwt-sandbox").headers()`;
    await python(code, null, { AWS_REGION: "" });
    await python(code, null, { AWS_DEFAULT_REGION: "us-west-2" });
    const invokes = aws.calls.filter(({ action }) => action.startsWith("lambda:"));
    expect(invokes.map(({ headers }) => headers.authorization.split("/")[2])).toEqual([
      "eu-west-1",
      "ap-south-1",
      "eu-west-1",
      "ap-south-1",
    ]);
  });

  test.each(["copy.copy(shop)", "copy.deepcopy(shop)", "pickle.loads(pickle.dumps(shop))"])(
    "%s keeps a subclass's attributes, and its token",
    async (copying) => {
      const aws = await startAws();
      await aws.store(OLD.json);
      const code = `
import copy, pickle
from boto3_caller import DoorDashAuth
class Shop(DoorDashAuth):
    def __init__(self, stage, *, country):
        super().__init__(f"doordash-jwt-{stage}")
        self.country = country
shop = Shop("sandbox", country="CA")
headers = shop.headers()
other = ${copying}
print(type(other).__name__, other.country, other.headers() == headers)`;
      expect([await python(code, null), aws.count("lambda:")]).toEqual(["Shop CA True", 1]);
    },
  );

  test("can be handed to a pool of processes", async () => {
    await (await startAws()).store(OLD.json);
    const code = `
from concurrent.futures import ProcessPoolExecutor
from boto3_caller import DoorDashAuth
doordash = DoorDashAuth("doordash-jwt-sandbox")
headers = doordash.headers()
with ProcessPoolExecutor(1) as pool:
    print(pool.submit(doordash.headers).result() == headers)`;
    expect(await python(code, null, { AWS_DEFAULT_REGION: "us-east-1" })).toBe("True");
  });

  const A_TRACEBACK = `
import traceback
from boto3_caller import DoorDashAuth
doordash = DoorDashAuth("doordash-jwt-sandbox")
try:
    doordash.headers()
except RuntimeError:
    print(traceback.format_exc())`;

  test.each([
    ["a session token with a line break", "hush\nhush", undefined, /NoTokenError: .*line break/],
    [
      "a refusal that quotes the signed request",
      "hush",
      refusal("InvalidSignatureException", 403, "It does not match.\n\nx-amz-security-token:hush"),
      /NoTokenError: .*InvalidSignatureException.*It does not match/,
    ],
  ])("%s is named, and no credential is printed", async (_, AWS_SESSION_TOKEN, answer, cause) => {
    (await startAws()).on("lambda:", () => answer);
    const traceback = await python(A_TRACEBACK, null, { AWS_SESSION_TOKEN });
    expect([traceback, traceback.includes("hush")]).toEqual([expect.stringMatching(cause), false]);
  });

  test("each call without a token raises its own error, and none is kept", async () => {
    (await startAws()).on("lambda:", () =>
      sleep(300).then(() => refusal("AccessDeniedException", 403)),
    );
    const code = `
import gc, threading, weakref
from boto3_caller import DoorDashAuth
doordash = DoorDashAuth("doordash-jwt-sandbox")
errors = []
def call():
    try:
        doordash.headers()
    except Exception as error:
        errors.append(error)
threads = [threading.Thread(target=call) for _ in range(20)]
for step in (threading.Thread.start, threading.Thread.join):
    list(map(step, threads))
print(len(set(map(id, errors))), {"AccessDenied" in str(error) for error in errors})
kept = [weakref.ref(error) for error in errors]
errors.clear()
gc.collect()
print(any(error() for error in kept))`;
    expect(await python(code, null)).toBe("20 {True}\nFalse");
  });

  test("a forked worker makes its own AWS client", async () => {
    const aws = await startAws();
    await aws.store(OLD.json);
    const connections = new Set();
    aws.on("lambda:", ({ response }, proceed) => connections.add(response.socket) && proceed());
    const code = `
import os
from boto3_caller import DoorDashAuth
DoorDashAuth("doordash-jwt-sandbox").headers()
if os.fork() == 0:
    DoorDashAuth("doordash-jwt-sandbox").headers()
    os._exit(0)
os.wait()`;
    await python(code, null);
    expect(connections.size).toBe(2);
  });

  test("the first request imports nothing that a fork could leave half loaded", async () => {
    await (await startAws()).store(OLD.json);
    const code = `
import sys, boto3
from boto3_caller import DoorDashAuth
doordash = DoorDashAuth("doordash-jwt-sandbox")
boto3.setup_default_session()
before = set()
boto3.DEFAULT_SESSION.events.register("provide-client-params", lambda **_: before.update(sys.modules))
doordash.headers()
print(set(sys.modules) - before)`;
    expect(await python(code, null)).toBe("set()");
  });

  const forkOn = (event: string) => `
import os, signal, threading, time
import boto3
from boto3_caller import DoorDashAuth
doordash = DoorDashAuth("doordash-jwt-sandbox")
boto3.setup_default_session()
reached = threading.Event()
boto3.DEFAULT_SESSION.events.register("${event}", lambda **_: reached.set() or time.sleep(0.3))
threading.Thread(target=doordash.headers, daemon=True).start()
reached.wait()
if os.fork() == 0:
    signal.alarm(20)
    print(doordash.headers()["auth-version"], flush=True)
    os._exit(0)
os.wait()`;

  test.each([
    ["makes its client", "creating-client-class.lambda"],
    ["assumes its role", "before-send.sts"],
    ["waits for the function", "before-send.lambda"],
  ])("a worker that is forked while the first call %s gets a token", async (_, event) => {
    await (await startAws()).store(OLD.json);
    await startSts((answer) => answer());
    expect(await python(forkOn(event), null)).toBe("v2");
  });
});
