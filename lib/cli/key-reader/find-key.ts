// Reads the one access key in a text, by the rules in docs/cli.md. Whatever is in doubt is refused.
import {
  type AccessKey,
  checkKeySize,
  type Field,
  readAccessKey,
  SECRET_LENGTH,
  toText,
  UUID,
} from "../../../lambda/contract/access-key";
import { findNamedValues } from "../../../lambda/contract/named-values";
import { quote } from "../../../lambda/contract/request";
import { Failure } from "../../errors/failure";
import { type Entry, entriesIn, SECRET } from "./entries";
import { COMMENT_OR_STRING, plain } from "./plain-text";

type Part = Entry & { readonly value: string };

export interface FoundKey {
  readonly key: AccessKey;
  /** Its three values, as they stood in the text. */
  readonly parts: readonly Part[];
  readonly text: string;
}

const SPELLINGS = { developer_id: /developer.?id/i, key_id: /key.?id/i };
/** One that lost a character in the copy still shows that there is another key. */
const ALMOST_A_UUID = /[\da-f]{3,8}(?:-[\da-f]{3,4}){3}-[\da-f]{3,12}/gi;
const CHOOSES_A_VALUE = /\s(?:\?[?:]?|\|\||if|else|or)\s/;
const MAY_NAME_A_SECRET = /secret|token|key/i;
const NO_KEY =
  "There is no access key here: it takes all of developer_id, key_id and signing_secret.";

export function findKey(input: string | Uint8Array): FoundKey {
  checkKeySize(input);
  const text = toText(input);
  const entries = entriesIn(plain(text)).filter(({ name }) => !/kms/i.test(name));
  if (entries.length === 0) throw refusal(NO_KEY);
  refuseASecondKeyId(entries, text);

  const parts = entries.filter((entry): entry is Part => entry.value !== undefined);
  const developerId = theId("developer_id", parts);
  const keyId = theId("key_id", parts, developerId);
  const secret = theSecretOf(keyId, parts, text);

  const key = checked(developerId.value, keyId.value, secret.value);
  for (const part of [keyId, secret]) refuseACondition(part, text);
  return { key, parts: [developerId, keyId, secret], text };
}

/** It counts wherever it stands after its name, because one that is overlooked may be the right one. */
function refuseASecondKeyId(entries: Entry[], text: string): void {
  const ids = entries
    .filter(({ name }) => SPELLINGS.key_id.test(name))
    .flatMap(({ name, reach }) =>
      (reach.match(ALMOST_A_UUID) ?? []).map((id) => ({ name, id: id.toLowerCase() })),
    );
  const [first] = ids;
  const second = ids.find(({ id }) => id !== first?.id);
  if (!first || !second) return;
  const lines = text.split("\n").map((line) => plain(line).toLowerCase());
  const places = [first, second].map(
    ({ name, id }) => `${quote(name)} on line ${lines.findIndex((line) => line.includes(id)) + 1}`,
  );
  throw new Failure(
    `There are two keys here: key_id has two different values, in ${places.join(" and ")}. ` +
      "Give one key only: put its three values into a file for --key, or pipe them in.",
  );
}

/**
 * A value that is no UUID is another vendor's, unless it is of the key's family. Then it is a blank
 * that was never filled in, or a later line that overrides the UUID.
 */
function theId(field: keyof typeof SPELLINGS, parts: Part[], developerId?: Part): Part {
  const ids = parts.filter(({ name }) => SPELLINGS[field].test(name));
  const ours = [ids.find(isUuid), developerId].flatMap((part) => (part ? [part.family] : []));
  const candidates = ids.filter((one) => isUuid(one) || ours.includes(one.family));
  const id = theOne(field, candidates);
  if (id) return id;
  throw refusal(`${field} is missing, or is no UUID.`);
}

function theSecretOf(keyId: Part, parts: Part[], text: string): Part {
  const candidates = parts.filter((one) => SECRET.test(one.name) && one.family === keyId.family);
  const secret = theOne("signing_secret", candidates);
  if (secret) return secret;
  const wanted = quote(keyId.name.replace(SPELLINGS.key_id, "signing_secret"));
  const others = findNamedValues(plain(text), (name) => MAY_NAME_A_SECRET.exec(name)?.input);
  const [other] = others.find(([, value]) => value.length >= SECRET_LENGTH) ?? [];
  throw refusal(
    `signing_secret is missing. To go with ${quote(keyId.name)}, name it ${wanted}, and put it right below that.` +
      (other ? ` There is ${quote(other)}, but that may be another vendor's.` : ""),
  );
}

/** A line such as `KEY_ID="$KEY_ID"` only hands the value on, so it is no second value. */
function theOne(field: Field, parts: Part[]): Part | undefined {
  const own = parts.filter(({ name, value }) => !value.includes(name));
  const first = own[0] ?? parts[0];
  const essenceOf = (part: Part): string => (isUuid(part) ? part.value.toLowerCase() : part.value);
  const other = first && own.find((one) => essenceOf(one) !== essenceOf(first));
  if (!other) return first;
  throw refusal(
    `${field} has two different values, in ${quote(first.name)} and ${quote(other.name)}. Give one key only.`,
  );
}

function isUuid({ value }: Part): boolean {
  return UUID.test(value);
}

/** The function's own reader checks the values, so that both refuse the same ones. */
function checked(developer_id: string, key_id: string, signing_secret: string): AccessKey {
  try {
    return readAccessKey(JSON.stringify({ developer_id, key_id, signing_secret }));
  } catch (error) {
    throw refusal((error as Error).message);
  }
}

/** In `KEY_ID = "…" if DEBUG else os.environ["KEY_ID"]`, a value stands after its name and is a fallback. */
function refuseACondition({ name, value }: Part, text: string): void {
  const lines = text.split("\n").filter((line) => line.includes(value));
  if (lines.some((line) => CHOOSES_A_VALUE.test(line.replace(COMMENT_OR_STRING, "")))) {
    throw refusal(`The value of ${quote(name)} depends on a condition.`);
  }
}

function refusal(cause: string): Failure {
  return new Failure(
    `${cause}\nEach value must follow its name, not encoded, and with no program code between. These three lines always work:\n` +
      "  developer_id=...\n  key_id=...\n  signing_secret=...",
  );
}
