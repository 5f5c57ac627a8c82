export function isLoopback(url: URL): boolean {
  return /^(?:localhost|\[::1\]|127(?:\.\d+){3})$/.test(url.hostname);
}

/** The URL, if a token can travel there unseen: over https, or within this machine. */
export function privateUrl(address: string | URL): URL | undefined {
  if (!URL.canParse(String(address))) return undefined;
  const url = new URL(address);
  if (url.username || url.password) return undefined;
  return url.protocol === "https:" || (url.protocol === "http:" && isLoopback(url))
    ? url
    : undefined;
}
