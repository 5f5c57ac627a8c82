import { beforeAll, describe, expect, test } from "vitest";
import { setup as installPythonTools } from "../interop/install-tools";
import { python } from "../interop/tools";
import { startAws } from "../stand-ins/aws";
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
});
