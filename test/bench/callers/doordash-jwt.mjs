import { createDoorDashAuth } from "../../../dist/client/index.mjs";

const { DOORDASH_URL } = process.env;
const doordash = createDoorDashAuth({ functionName: "tokens", allowedOrigins: [DOORDASH_URL] });

export const handler = async () => (await doordash.fetch(DOORDASH_URL)).json();
