// Reads the one access key in a text, by the rules in docs/cli.md. Whatever is in doubt is refused.
import {
  type AccessKey,
  checkKeySize,
  type Field,
  readAccessKey,
  toText,
  UUID,
} from "../../../lambda/contract/access-key";
import { QUOTED } from "../../../lambda/contract/named-values";
import { quote } from "../../../lambda/contract/request";
import { Failure } from "../../errors/failure";
import { inPlainLayout, withoutComments } from "./layouts";
import { refuseASecondKeyId } from "./second-key";
import { type NamedValue, type Passage, passagesOf, squeezed, valuesNamed } from "./sections";

export interface FoundKey {
  readonly key: AccessKey;
  /** Its three values, as they stood in the text. */
  readonly parts: readonly NamedValue[];
  readonly passages: readonly Passage[];
}

const SPELLINGS: Record<Field, RegExp> = {
  developer_id: /developerid/,
  key_id: /keyid/,
  signing_secret: /signing(?:secret|key)|(?<=.)secret/,
};
const ANY_SPELLING = /developerid|(?:access)?keyid|(?:signing)?secret(?:key)?|signingkey/;
const CHOOSES_A_VALUE = /\s(?:\?[?:]?|\|\||if|else|or)\s/;

export function findKey(input: string | Uint8Array): FoundKey {
  checkKeySize(input);
  const asWritten = toText(input);
  const text = inPlainLayout(asWritten);
  refuseASecondKeyId(text, asWritten);

  const passages = passagesOf(text);
  const valuesOf = (field: Field): NamedValue[] => valuesNamed(SPELLINGS[field], passages);
  if (valuesNamed(ANY_SPELLING, passages).length === 0) {
    throw refusal(
      "There is no access key here: it takes all of developer_id, key_id and signing_secret.",
    );
  }
  const developerId = theId("developer_id", valuesOf("developer_id"));
  const keyId = theId("key_id", valuesOf("key_id"), developerId);
  const secret = theSecretOf(keyId, valuesOf("signing_secret"));

  const key = checked({ developer_id: developerId, key_id: keyId, signing_secret: secret });
  refuseProgramCode(text, keyId);
  return { key, parts: [developerId, keyId, secret], passages };
}

/**
 * A value that is no UUID is another vendor's, unless it is named like a part of the key. Then it is
 * a blank that was never filled in, or a later line that overrides the UUID.
 */
function theId(field: Field, values: NamedValue[], developerId?: NamedValue): NamedValue {
  const isUuid = ({ value }: NamedValue): boolean => UUID.test(value);
  const ours = [values.find(isUuid), developerId].filter((part) => part !== undefined);
  return theOne(
    field,
    values.filter((one) => isUuid(one) || ours.some((part) => areNamedAlike(one, part))),
  );
}

function theSecretOf(keyId: NamedValue, secrets: NamedValue[]): NamedValue {
  const alike = secrets.filter((secret) => areNamedAlike(secret, keyId));
  if (alike.length > 0) return theOne("signing_secret", alike);
  const wanted = keyId.name.replace(/key.?id/i, "signing_secret");
  throw refusal(
    `signing_secret is missing. To go with ${quote(keyId.name)}, name it ${quote(wanted)}, and put it right below that.`,
  );
}

function theOne(field: Field, values: NamedValue[]): NamedValue {
  const [first] = values;
  if (!first) throw refusal(`${field} is missing, or is no UUID.`);
  const essenceOf = ({ value }: NamedValue): string =>
    UUID.test(value) ? value.toLowerCase() : value;
  const other = values.find((one) => essenceOf(one) !== essenceOf(first));
  if (!other) return first;
  throw refusal(
    `${field} has two different values, in ${quote(first.name)} and ${quote(other.name)}. Give one key only.`,
  );
}

function areNamedAlike(a: NamedValue, b: NamedValue): boolean {
  const prefixOf = ({ name }: NamedValue): string => squeezed(name).replace(ANY_SPELLING, "");
  return prefixOf(a) === prefixOf(b) && (prefixOf(a) !== "" || a.section === b.section);
}

/** The function's own reader checks the values, so that both refuse the same ones. */
function checked(parts: Record<Field, NamedValue>): AccessKey {
  const values = Object.entries(parts).map(([field, { value }]) => [field, value]);
  try {
    return readAccessKey(JSON.stringify(Object.fromEntries(values)));
  } catch (error) {
    throw refusal((error as Error).message);
  }
}

/** In `KEY_ID = "…" if DEBUG else os.environ["KEY_ID"]`, a value stands after its name and is a fallback. */
function refuseProgramCode(text: string, keyId: NamedValue): void {
  const lines = withoutComments(text)
    .split("\n")
    .filter((line) => line.includes(keyId.value));
  if (lines.some((line) => CHOOSES_A_VALUE.test(line.replace(new RegExp(QUOTED, "g"), "")))) {
    throw refusal(`The key_id in ${quote(keyId.name)} depends on a condition.`);
  }
}

function refusal(cause: string): Failure {
  return new Failure(
    `${cause}\nEach value must stand right after its name, not encoded, and with no program code between. These three lines always work:\n` +
      "  developer_id=...\n  key_id=...\n  signing_secret=...",
  );
}
