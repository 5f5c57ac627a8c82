import { AwsClient } from "aws4fetch";

const { env } = process;
const aws = new AwsClient({
  accessKeyId: env.AWS_ACCESS_KEY_ID,
  secretAccessKey: env.AWS_SECRET_ACCESS_KEY,
  sessionToken: env.AWS_SESSION_TOKEN,
  region: env.AWS_REGION,
  service: "lambda",
});

export async function handler() {
  const url = `${env.AWS_ENDPOINT_URL}/2015-03-31/functions/tokens/invocations`;
  const { headers } = await (await aws.fetch(url, { method: "POST", body: "{}" })).json();
  return (await fetch(env.DOORDASH_URL, { headers })).json();
}
