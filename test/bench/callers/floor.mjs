// No usable caller, as its token is given to it. It shows what the call to DoorDash alone costs.
const headers = { Authorization: `Bearer ${process.env.GIVEN_TOKEN}` };

export const handler = async () => (await fetch(process.env.DOORDASH_URL, { headers })).json();
