import { readFileSync } from "node:fs";
import tls from "node:tls";
import { type Terminal, withoutControls } from "../terminal/terminal";

/** Node's own certificate authorities and those in AWS_CA_BUNDLE. Gives nothing without that file. */
export function authoritiesOf({ env, progress }: Terminal): string[] | undefined {
  if (!env.AWS_CA_BUNDLE) return undefined;
  const bundle = certificatesIn(env.AWS_CA_BUNDLE);
  if (!bundle) {
    progress(
      `Warning: AWS_CA_BUNDLE names ${withoutControls(env.AWS_CA_BUNDLE)}, which is no readable PEM file. Going on without it.`,
    );
    return undefined;
  }
  // A list replaces Node's own authorities. Only Node 22.15 and later can tell what those are.
  const { getCACertificates } = tls as { getCACertificates?: () => string[] };
  const own = getCACertificates?.() ?? [
    ...tls.rootCertificates,
    certificatesIn(env.NODE_EXTRA_CA_CERTS) ?? "",
  ];
  return [...own, bundle];
}

function certificatesIn(file: string | undefined): string | undefined {
  try {
    const text = file && readFileSync(file, "utf8");
    return text?.includes("CERTIFICATE") ? text : undefined;
  } catch {
    return undefined;
  }
}
