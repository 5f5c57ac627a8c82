/** Matches the codes of Node's TLS errors. */
export const UNKNOWN_AUTHORITY = /self.signed.cert|unable.to.(?:get.(?:local.)?issuer|verify)/i;

export const TRUST_THE_AUTHORITY =
  "The certificate is from an unknown authority. If that is your company's, set " +
  "NODE_EXTRA_CA_CERTS to its PEM file. The commands also take AWS_CA_BUNDLE.";
