import { beforeAll, describe, expect, test } from "vitest";
import { setup as installPythonTools } from "../interop/install-tools";
import { python } from "../interop/tools";
import { answerOnce, startAws } from "../stand-ins/aws";
import { OLD } from "../stand-ins/keys";
import { scratchFile } from "../stand-ins/processes";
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
    const code = "import boto3_caller; boto3_caller.doordash_headers()";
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

  test.each([
    [
      "0.2.0",
      "{'_function_name': name, '_token': {}, '_renew_at': 0, '_ends_at': 0, '_quiet_until': 0}",
      "copyreg._reconstructor, (DoorDashAuth, object, None)",
    ],
    ["0.2.1", "{'_token': {'endsAt': 0}, '_renew_at': 0}", "DoorDashAuth, (name,)"],
  ])("an object that %s pickled still works", async (_, state, maker) => {
    await (await startAws()).store(OLD.json);
    const code = `
import copyreg, pickle
from boto3_caller import DoorDashAuth
name = "doordash-jwt-sandbox"
class Earlier:
    def __reduce__(self):
        return ${maker}, ${state}
print(pickle.loads(pickle.dumps(Earlier())).headers()["auth-version"])`;
    expect(await python(code, null)).toBe("v2");
  });

  test("can be handed to a pool of processes", async () => {
    await (await startAws()).store(OLD.json);
    const code = `
from concurrent.futures import ProcessPoolExecutor
from boto3_caller import doordash
headers = doordash.headers()
with ProcessPoolExecutor(1) as pool:
    print(pool.submit(doordash.headers).result() == headers)`;
    expect(await python(code, null, { AWS_DEFAULT_REGION: "us-east-1" })).toBe("True");
  });

  test.each([
    ["a worker that is forked", "os.fork() == 0 and (show(), os._exit(0))"],
    ["a thread that waits", "show()"],
  ])(
    "%s gets a token, although a signal ends the request that was under way",
    async (_, meanwhile) => {
      const aws = await startAws();
      await aws.store(OLD.json);
      aws.intercept = answerOnce(() => undefined);
      // Celery ends a task that is over its time limit in this way.
      const code = `
import contextlib, os, signal, threading
import boto3
from boto3_caller import doordash
boto3.setup_default_session()
def show():
    signal.alarm(20)
    print(doordash.headers()["auth-version"], flush=True)
def time_is_up(*_):
    raise Exception("Time is up.")
requests = []
def on_the_first_request(request, **_):
    requests.append(request)
    if len(requests) > 1:
        return
    threading.Timer(0.5, lambda: ${meanwhile}).start()
    threading.Timer(1, signal.pthread_kill, [threading.get_ident(), signal.SIGUSR1]).start()
signal.signal(signal.SIGUSR1, time_is_up)
boto3.DEFAULT_SESSION.events.register("before-send", on_the_first_request)
with contextlib.suppress(Exception):
    doordash.headers()`;
      expect(await python(code, null, { AWS_DEFAULT_REGION: "us-east-1" })).toBe("v2");
    },
  );
});
