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
from boto3_caller import _lambda, doordash
def show():
    signal.alarm(20)
    print(doordash.headers()["auth-version"], flush=True)
def time_is_up(*_):
    raise Exception("Time is up.")
def on_the_first_request(**_):
    _lambda.meta.events.unregister("before-send", on_the_first_request)
    threading.Timer(0.5, lambda: ${meanwhile}).start()
    threading.Timer(1, signal.pthread_kill, [threading.get_ident(), signal.SIGUSR1]).start()
signal.signal(signal.SIGUSR1, time_is_up)
_lambda.meta.events.register("before-send", on_the_first_request)
with contextlib.suppress(Exception):
    doordash.headers()`;
      expect(await python(code, null, { AWS_DEFAULT_REGION: "us-east-1" })).toBe("v2");
    },
  );
});
