// DoorDash's own SDK, with a token from the service in place of one that it signs.
// Set TOKEN_FUNCTION to the token function's name or ARN.
import { type DeliveryResponse, DoorDashClient } from "@doordash/sdk";
import { createDoorDashAuth } from "doordash-jwt/client";

const auth = createDoorDashAuth({ functionName: process.env.TOKEN_FUNCTION });
// The SDK insists on a key. The headers of each call replace the token that it makes from this one.
const sdk = new DoorDashClient({
  developer_id: "unused",
  key_id: "unused",
  signing_secret: "unused",
});

export async function getDelivery(id: string): Promise<DeliveryResponse> {
  const { data } = await auth.withHeaders((headers) => sdk.getDelivery(id, { headers }));
  return data;
}

// The options come third here. In second place, they would be the body, with the token in it.
export async function acceptQuote(id: string): Promise<DeliveryResponse> {
  const { data } = await auth.withHeaders((headers) =>
    sdk.deliveryQuoteAccept(id, {}, { headers }),
  );
  return data;
}
