import cases from "./access-keys.json";

const { developer_id: D, key_id: K, signing_secret: S } = cases.key;
const json = JSON.stringify(cases.key);
const pretty = JSON.stringify(cases.key, null, 2);
const withField = (field: string, value: unknown) =>
  JSON.stringify({ ...cases.key, [field]: value });

/** One key, saved in ways that the first release read. */
export const SAVED_FORMS = {
  "UTF-16 big-endian": Buffer.from(`\ufeff${pretty}`, "utf16le").swap16(),
  "UTF-16 without a mark": Buffer.from(pretty, "utf16le"),
  "a legacy code page": Buffer.from(withField("note", "café"), "latin1"),
  "old Mac line ends": `# key\rDD_DEVELOPER_ID=${D}\rDD_KEY_ID=${K}\rDD_SIGNING_SECRET=${S}`,
  "thrice encoded": JSON.stringify(JSON.stringify(pretty)),
  "the AWS CLI's get-secret-value output": JSON.stringify({ Name: "key_id", SecretString: json }),
  "JSON in a variable": `DOORDASH_KEY='${json}'`,
  "slashes escaped by PHP": withField("signing_secret", S.replaceAll("_", "/")).replaceAll(
    "/",
    "\\/",
  ),
  "quotes curled by an editor": pretty.replace(/"([^"]*)"/g, "“$1”"),
  "invisible characters": pretty.replace(S, `\u200b${S}\u00a0`),
  "a JavaScript object": `const key = { // mine\n developer_id: '${D}', key_id: '${K}', signing_secret: '${S}', };`,
  "a PHP array": `['developer_id' => '${D}', 'key_id' => '${K}', 'signing_secret' => '${S}']`,
  YAML: `doordash:\n  developer-id: ${D} # Bob's\n  key-id: ${K}\n  signing-secret: ${S}\n`,
  PowerShell: `$env:DD_DEVELOPER_ID = "${D}"; $env:DD_KEY_ID = "${K}"; $env:DD_SIGNING_SECRET = "${S}"`,
  "one shell line": `DD_DEVELOPER_ID=${D} DD_KEY_ID=${K} DD_SIGNING_SECRET=${S} node app.js`,
  "labels above their values": `Developer ID\n${D}\nKey ID:\n${K}\nSigning Secret\t${S}`,
  "other services' keys beside it": `AWS_ACCESS_KEY_ID=x\nSLACK_SIGNING_SECRET=y\n${json}`,
  "a note that names a field": withField("note", 'the old "key_id": 7, key_id=8'),
  "the same key twice": `${json}\n${json.replace(K, K.toUpperCase())}`,
};
