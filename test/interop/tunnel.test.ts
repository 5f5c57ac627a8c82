// The built CLI behind a company's proxy and certificate authority.
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { basename, join } from "node:path";
import { createServer } from "node:tls";
import { expect, onTestFinished, test } from "vitest";
import { startAws } from "../stand-ins/aws";
import { startDoorDash } from "../stand-ins/doordash";
import { OLD } from "../stand-ins/keys";
import { BUILT_CLI, execute, outputOf, scratchFile, scratchFolder } from "../stand-ins/processes";
import { startProxy } from "../stand-ins/proxy";
import { listen, sendJson } from "../stand-ins/server";

/** A certificate that no one trusts yet, and a way to put a server behind it. */
async function newAuthority() {
  const folder = scratchFolder();
  const [key, cert] = ["tls.key", "tls.crt"].map((name) => join(folder, name));
  const request =
    "req -x509 -newkey rsa:2048 -nodes -addext subjectAltName=IP:127.0.0.1,DNS:localhost";
  const subject = ["-subj", `/CN=${basename(folder)}`];
  await outputOf("openssl", [...request.split(" "), ...subject, "-keyout", key, "-out", cert]);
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
  return { cert, tls, behindTls };
}

test("an unknown authority is named, and AWS_CA_BUNDLE is trusted beside Node's own", async () => {
  const [ofAws, ofDoorDash] = [await newAuthority(), await newAuthority()];
  const AWS_ENDPOINT_URL = `https://${await ofAws.behindTls((await startAws()).url)}`;
  const checkUrl = `https://${await ofDoorDash.behindTls((await startDoorDash(OLD)).url)}`;
  const run = (command: string, env = {}) =>
    execute(process.execPath, [BUILT_CLI, ...`${command} --env sandbox`.split(" ")], {
      env: { AWS_ENDPOINT_URL, ...env },
      input: OLD.json,
    });
  const setKey = `set-key --key - --check-url ${checkUrl}`;

  for (const [command, env] of [
    ["token"],
    [setKey],
    [setKey, { NODE_EXTRA_CA_CERTS: ofAws.cert }],
  ]) {
    const { code, stderr } = await run(command, env);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/unknown authority.*AWS_CA_BUNDLE/)]);
    expect(stderr).not.toMatch(/network|skip-check/);
  }
  for (const env of [
    { AWS_CA_BUNDLE: ofAws.cert, NODE_EXTRA_CA_CERTS: ofDoorDash.cert },
    { AWS_CA_BUNDLE: ofDoorDash.cert, NODE_EXTRA_CA_CERTS: ofAws.cert },
  ]) {
    expect(await run(setKey, env)).toMatchObject({ code: 0 });
    expect(await run(`check --check-url ${checkUrl}`, env)).toMatchObject({
      stdout: expect.stringMatching(/passed +Invoke.*passed +DoorDash/s),
    });
  }
  expect(
    await run("token", { AWS_CA_BUNDLE: "gone.pem", NODE_EXTRA_CA_CERTS: ofAws.cert }),
  ).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("gone.pem, which is no readable PEM file"),
  });
});

test.each([
  ["http", "NODE_EXTRA_CA_CERTS"],
  ["https", "NODE_EXTRA_CA_CERTS"],
  ["https", "AWS_CA_BUNDLE"],
])("through an %s proxy, with %s, SSO, AWS and DoorDash are reached", async (scheme, variable) => {
  const HOME = scratchFolder();
  const { cert, tls, behindTls } = await newAuthority();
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
    [variable]: cert,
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
});
