// Some people point a deployment at a secret that their application uses too, and a change of key
// replaces the secret's whole value.
import { FIELDS, toText } from "../../lambda/contract/access-key";
import { quote } from "../../lambda/contract/request";
import { Failure } from "../errors/failure";
import { parseAnswer } from "../http/send";
import type { StoredKey } from "./key-store";

const JSON_STRING = /"(?:[^"\\]|\\.)*"/g;

/** Whether the version is a flat JSON object with the portal's three members, each once. */
export function holdsOnlyAKey({ value }: StoredKey): boolean {
  const text = toText(value);
  // JSON.parse hides a member that comes twice, so the colons between the strings are counted.
  const skeleton = text.replace(JSON_STRING, "").replace(/[\s\w]/g, "");
  const members = membersOf(text);
  return skeleton === "{:,:,:}" && FIELDS.every((field) => members.includes(field));
}

/** Shows a JSON object's names, and nothing of any other text, which may be a password. */
export function holdsMore({ value }: StoredKey, also = ""): Failure {
  const members = membersOf(toText(value)).map(quote).join(", ");
  return new Failure(
    `The secret holds ${members ? `the members ${members}` : "other text"}, and a change of key replaces all of it. ` +
      "Only a flat JSON object of developer_id, key_id and signing_secret, each once, is replaced unasked. Nothing was changed. " +
      "Give the key a secret of its own: remove secretArn from cdk.json, or secret from the construct, " +
      `then deploy and run set-key. If nothing else needs that value, add --force.${also}`,
  );
}

export function staysIn(versionId: string): string {
  return `The value that is replaced stays in version ${versionId} until AWS removes it.`;
}

function membersOf(text: string): string[] {
  return text.trimStart().startsWith("{") ? Object.keys(parseAnswer(text)) : [];
}
