// AWS and DoorDash on loopback behind TLS, and containers on Node 24 that talk to them.

import { execFileSync, execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import jwt from "jsonwebtoken";

export const KEY = {
  developer_id: "aaaaaaaa-1111-4111-8111-111111111111",
  key_id: "bbbbbbbb-2222-4222-8222-222222222222",
  signing_secret: Buffer.from("a made-up secret for a benchmark").toString("base64url"),
};
// V8 sizes its heap by the machine's memory. These are limits that suit a 512 MB function.
const HEAP_LIMITS = ["--max-semi-space-size=25", "--max-old-space-size=460"];
const CONTAINER = fileURLToPath(new URL("container.cjs", import.meta.url));

export async function startRig(folder) {
  const node = process.version.startsWith("v24.")
    ? process.execPath
    : execSync("npx --yes -p node@24 node -p process.execPath", { encoding: "utf8" }).trim();

  const [key, cert] = ["tls.key", "tls.crt"].map((name) => join(folder, name));
  const request =
    "req -x509 -newkey rsa:2048 -nodes -subj /CN=bench -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", cert], { stdio: "pipe" });

  const servers = [];
  async function serve(answerTo) {
    const server = createServer(
      { key: readFileSync(key), cert: readFileSync(cert) },
      (request, response) => {
        request
          .resume()
          .on("end", async () => response.end(JSON.stringify(await answerTo(request))));
      },
    );
    servers.push(server);
    await once(server.listen(0, "127.0.0.1"), "listening");
    return `https://127.0.0.1:${server.address().port}`;
  }

  const token = jwt.sign({ aud: "doordash" }, Buffer.from(KEY.signing_secret, "base64url"));
  let reads = 0;
  let invokeColdFunction;
  const aws = await serve(({ url }) => {
    if (url.endsWith("/invocations")) {
      if (invokeColdFunction) return invokeColdFunction();
      return {
        token,
        keyId: KEY.key_id,
        keyVersion: "1",
        expiresIn: 300,
        headers: { Authorization: `Bearer ${token}` },
      };
    }
    reads++;
    return { VersionId: KEY.key_id, CreatedDate: 1.7e9, SecretString: JSON.stringify(KEY) };
  });
  const doordash = await serve(({ headers }) => ({ token: headers.authorization.slice(7) }));

  const env = {
    HOME: folder,
    NODE_EXTRA_CA_CERTS: cert,
    DOORDASH_URL: doordash,
    GIVEN_TOKEN: token,
    AWS_ENDPOINT_URL: aws,
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_REGION: "us-east-1",
    AWS_ACCESS_KEY_ID: "dummy",
    AWS_SECRET_ACCESS_KEY: "dummy",
    AWS_SESSION_TOKEN: "dummy",
    AWS_LAMBDA_FUNCTION_NAME: "doordash-jwt-bench",
    DOORDASH_JWT_SECRET_ARN: "arn:aws:secretsmanager:us-east-1:111111111111:secret:bench-AbCdEf",
  };

  /** Starts a container for the token function, which the next invoke finds with its init to do. */
  async function standBy(bundle) {
    const args = [...HEAP_LIMITS, CONTAINER, bundle, JSON.stringify({ task: "standBy" })];
    const child = spawn(node, args, { env, stdio: ["pipe", "ignore", "inherit", "pipe"] });
    await once(child.stdio[3], "data");
    invokeColdFunction = async () => {
      invokeColdFunction = undefined;
      const answer = once(child.stdio[3], "data");
      child.stdin.write("invoke");
      return JSON.parse(await answer);
    };
  }

  /** Runs one container to its end. Gives its report, and how often it read the secret. */
  async function runContainer(bundle, plan) {
    const before = reads;
    const soaks = plan.task === "soak";
    const log = openSync(soaks ? "/dev/null" : join(folder, "log"), "w");
    const args = [...(soaks ? ["--expose-gc"] : []), CONTAINER, bundle, JSON.stringify(plan)];
    const child = spawn(node, [...HEAP_LIMITS, ...args], {
      env,
      stdio: ["ignore", log, "inherit", "pipe"],
    });
    const [report] = await Promise.all([text(child.stdio[3]), once(child, "exit")]);
    closeSync(log);
    return { report: JSON.parse(report), reads: reads - before };
  }

  const version = execFileSync(node, ["--version"], { encoding: "utf8" }).trim();
  return { runContainer, standBy, version, stop: () => servers.map((server) => server.close()) };
}
