/** An address on this machine, or of a container beside this one. No function URL is either. */
export function isLocal({ protocol, hostname }: URL): boolean {
  return isLoopback(hostname) || (protocol === "http:" && isContainerName(hostname));
}

export function isLoopback(hostname: string): boolean {
  return /^(?:localhost|\[::1\]|127(?:\.\d+){3})$/.test(hostname);
}

/** Public DNS has no such names. */
export function isContainerName(hostname: string): boolean {
  return /^(?:[\w-]+|host\.docker\.internal)$/.test(hostname);
}

export const PRIVATE_URL = "an https address, or an http one on 127.0.0.1 or a container's name";

/** The URL, if a token can travel there unseen. */
export function privateUrl(address: string | URL): URL | undefined {
  if (!URL.canParse(String(address))) return undefined;
  const url = new URL(address);
  if (url.username || url.password) return undefined;
  return url.protocol === "https:" || (url.protocol === "http:" && isLocal(url)) ? url : undefined;
}
