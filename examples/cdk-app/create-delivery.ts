// With a production key, this sends a real courier.
import { createDoorDashAuth } from "doordash-jwt/client";

interface Delivery {
  readonly external_delivery_id: string;
  readonly pickup_address: string;
  readonly dropoff_address: string;
  readonly dropoff_phone_number: string;
}

const doordash = createDoorDashAuth({ functionName: process.env.TOKEN_FUNCTION });

export async function handler(delivery: Delivery): Promise<unknown> {
  const response = await doordash.fetch("https://openapi.doordash.com/drive/v2/deliveries", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(delivery),
    signal: AbortSignal.timeout(25_000),
  });
  if (!response.ok) {
    throw new Error(`DoorDash answered ${response.status}: ${await response.text()}`);
  }
  return response.json();
}
