import { InvokeCommand, LambdaClient } from "@aws-sdk/client-lambda";

const lambda = new LambdaClient();

export async function handler() {
  const { Payload } = await lambda.send(new InvokeCommand({ FunctionName: "tokens" }));
  const { headers } = JSON.parse(Payload.transformToString());
  return (await fetch(process.env.DOORDASH_URL, { headers })).json();
}
