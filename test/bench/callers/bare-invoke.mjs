// No usable caller, as its invoke is not signed. It shows what any second TLS connection costs.
import { request } from "node:https";

const { env } = process;

export async function handler() {
  const { headers } = await new Promise((resolve) => {
    const url = `${env.AWS_ENDPOINT_URL}/2015-03-31/functions/tokens/invocations`;
    request(url, { method: "POST" }, (response) => {
      response.once("data", (body) => resolve(JSON.parse(body)));
    }).end("{}");
  });
  return (await fetch(env.DOORDASH_URL, { headers })).json();
}
