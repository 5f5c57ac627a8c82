import { once } from "node:events";
import { createServer, request } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { connect } from "node:net";
import { onTestFinished } from "vitest";

/** A forward proxy on loopback. Whatever host is asked for, it connects only to 127.0.0.1. */
export async function startProxy(tls?: { key: Buffer; cert: Buffer }) {
  const server = tls ? createTlsServer(tls) : createServer();
  const seen: string[] = [];
  server.on("request", (incoming, response) => {
    const { port, host, pathname: path } = new URL(incoming.url);
    seen.push(host);
    const { method, headers } = incoming;
    incoming.pipe(
      request({ host: "127.0.0.1", port, path, method, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      ),
    );
  });
  server.on("connect", ({ url, headers }, socket) => {
    seen.push(url);
    socket.on("error", () => {});
    if (headers["proxy-authorization"] !== `Basic ${btoa("me:made-up")}`) {
      return void socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
    }
    const onward = connect({ host: "127.0.0.1", port: url.split(":")[1] }, () => {
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      socket.pipe(onward).pipe(socket);
    });
    onward.on("error", () => socket.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const host = `127.0.0.1:${server.address().port}`;
  return { host, seen, url: `${tls ? "https" : "http"}://me:made-up@${host}` };
}
