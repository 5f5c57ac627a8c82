// The built CLI behind a proxy, with TLS to AWS and DoorDash.
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer } from "node:tls";
import { expect, onTestFinished, test } from "vitest";
import { startAws } from "../stand-ins/aws";
import { startDoorDash } from "../stand-ins/doordash";
import { OLD } from "../stand-ins/keys";
import { BUILT_CLI, execute, outputOf, scratchFile, scratchFolder } from "../stand-ins/processes";
import { startProxy } from "../stand-ins/proxy";
import { listen, sendJson } from "../stand-ins/server";

test.each(["http", "https"])(
  "through an %s proxy, SSO, AWS and DoorDash are reached",
  async (scheme) => {
    const HOME = scratchFolder();
    const [key, cert] = ["tls.key", "tls.crt"].map((name) => join(HOME, name));
    const request =
      "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1,DNS:localhost";
    await outputOf("openssl", [...request.split(" "), "-keyout", key, "-out", cert]);
    const tls = { key: readFileSync(key), cert: readFileSync(cert) };

    async function behindTls(origin: string) {
      const server = createServer(tls, (socket) => {
        const onward = connect({ host: "127.0.0.1", port: new URL(origin).port });
        socket
          .on("error", () => {})
          .pipe(onward.on("error", () => {}))
          .pipe(socket);
      });
      await once(server.listen(0, "127.0.0.1"), "listening");
      onTestFinished(() => void server.close());
      return `localhost:${server.address().port}`;
    }
    const roleCredentials = {
      accessKeyId: "sso",
      secretAccessKey: "dummy",
      sessionToken: "dummy",
      expiration: 4e12,
    };
    const [aws, doordash, sso] = await Promise.all(
      [
        (await startAws()).url,
        (await startDoorDash(OLD)).url,
        await listen((_, __, response) => sendJson(response, 200, { roleCredentials })),
      ].map(behindTls),
    );

    mkdirSync(join(HOME, ".aws/sso/cache"), { recursive: true });
    // The cache file is named by the SHA-1 of the session's name.
    writeFileSync(
      join(HOME, ".aws/sso/cache/e274eeff768c6396088ec6eb091f4bf4d47ab1e0.json"),
      JSON.stringify({ accessToken: "dummy", expiresAt: "2099-01-01T00:00:00Z" }),
    );
    const proxy = await startProxy(scheme === "https" ? tls : undefined);
    const env = {
      HOME,
      HTTPS_PROXY: proxy.url,
      NODE_EXTRA_CA_CERTS: cert,
      AWS_ENDPOINT_URL: `https://${aws}`,
      AWS_ENDPOINT_URL_SSO: `https://${sso}`,
      AWS_CONFIG_FILE: scratchFile(
        "[profile work]\nsso_session=work\nsso_account_id=123456789012\nsso_role_name=Operator\n" +
          "[sso-session work]\nsso_region=us-east-1\nsso_start_url=https://127.0.0.1/start",
      ),
    };
    const run = async (command: string) => {
      proxy.seen.length = 0;
      const args = [BUILT_CLI, ...`${command} --env sandbox --profile work`.split(" ")];
      const { code, stderr } = await execute(process.execPath, args, { env, input: OLD.json });
      expect(code, stderr).toBe(0);
      return new Set(proxy.seen);
    };
    expect(await run(`set-key --key - --check-url https://${doordash}`)).toEqual(
      new Set([sso, aws, doordash]),
    );
    expect(await run("token")).toEqual(new Set([sso, aws]));
  },
);
