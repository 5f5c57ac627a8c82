/**
 * Whether the address is on this machine, or is a neighbouring container's. A function URL is
 * neither.
 */
export function isLocal({ protocol, hostname }: URL): boolean {
  return isLoopback(hostname) || (protocol === "http:" && isContainerName(hostname));
}

/** A URL writes an IPv6 address in brackets, and an agent is given it without them. */
export function isLoopback(hostname: string): boolean {
  return /^(?:localhost|\[::1\]|::1|127(?:\.\d+){3})$/.test(hostname);
}

/** A name without a dot, or Docker's name for its host. */
export function isContainerName(hostname: string): boolean {
  return /^(?:[\w-]+|host\.docker\.internal)$/.test(hostname);
}

export const TOKEN_SAFE_URL = "an https address, or an http one on 127.0.0.1 or a container's name";

/**
 * Gives the URL only if it is https, or plain http to loopback or to a container's name. Any host without
 * a dot passes for a container, so a token that is sent there may cross a network unencrypted.
 */
export function parseTokenSafeUrl(address: string | URL): URL | undefined {
  if (!URL.canParse(String(address))) return undefined;
  const url = new URL(address);
  if (url.username || url.password) return undefined;
  return url.protocol === "https:" || (url.protocol === "http:" && isLocal(url)) ? url : undefined;
}
