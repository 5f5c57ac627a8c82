const REFERENCE_WITH_DEFAULT = /\$\{[\w.-]{1,99}:(-?)([\w+/=-]{32,200})\}/g;
/** What is left of a 32-byte secret without its first character. Only these can end such a secret. */
const SECRET_WITHOUT_ITS_START = /^[\w+/-]{41}[AEIMQUYcgkosw048]=?$/;

/**
 * Puts the value in place of the shell's `${NAME:-value}`, and of Spring's `${NAME:value}`. A secret
 * may begin with a hyphen, so the hyphen is kept if the secret is whole only with it.
 */
export function withDefaultsFilledIn(text: string): string {
  return text.replace(REFERENCE_WITH_DEFAULT, (_, hyphen: string, value: string) =>
    SECRET_WITHOUT_ITS_START.test(value) ? hyphen + value : value,
  );
}
