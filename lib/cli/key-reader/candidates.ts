// Rule 1 of docs/cli.md: which values may be parts of a key.
import { type Field, isUnfilled, UUID } from "../../../lambda/contract/access-key";
import { showablePath } from "../../errors/showable";
import {
  areSharedBy,
  type Naming,
  namesAnEnvironment,
  namingOf,
  type Spelling,
  spellingOf,
} from "./naming";
import type { Section } from "./sections";
import { SECRET_SHAPE, valuesByName } from "./values-by-name";
import type { Word } from "./words";

/**
 * A value whose name stands for one of a key's three fields, such as `DOORDASH_KEY_ID`. A value of
 * the wrong shape is kept too, so that an error can say what is wrong with it.
 */
export interface Candidate extends Naming {
  readonly field: Field;
  readonly spelling: Spelling["is"];
  readonly value: string;
  readonly hasShape: boolean;
  /** Its sections and its name, fit to show. */
  readonly place: string;
  /** The innermost section that holds the value. */
  readonly section: Section | undefined;
}

export function candidatesAmong(words: Iterable<Word>): Candidate[] {
  return [...valuesByName(words)].flatMap(
    ([{ text, sections }, value]) => candidate(text, value, sections) ?? [],
  );
}

export function candidate(
  name: string,
  written: string,
  sections: readonly Section[] = [],
): Candidate | undefined {
  const spelling = spellingOf(name);
  if (!spelling) return undefined;
  const { field } = spelling;
  const path = sections.map((section) => section.name).filter(Boolean);
  const value = path.at(-1) === "data" ? unwrapped(unquoted(written)) : unquoted(written);
  const shape = field === "signing_secret" ? SECRET_SHAPE : UUID;
  const hasShape = shape.test(value) && !isUnfilled(value);
  // A DEV_ID that is no UUID is most likely a device's.
  if (field === "developer_id" && spelling.is === "loose" && !hasShape) return undefined;
  return {
    ...namingOf(name, spelling, path, hasShape),
    field,
    spelling: spelling.is,
    value,
    hasShape,
    place: showablePath([...path, name]),
    section: sections.at(-1),
  };
}

export function ofField(field: Field, candidates: readonly Candidate[]): Candidate[] {
  return candidates.filter((one) => one.field === field);
}

/** Beside a key id that says DoorDash, a further word in such a name gives the secret to no one else. */
export function isDoorDashsByName(secret: Candidate, id: Candidate): boolean {
  const isNamed = secret.field === "signing_secret" && secret.nameSaysDoorDash && secret.hasShape;
  return isNamed && id.saysDoorDash && areSharedBy(id, secret.owners.filter(namesAnEnvironment));
}

/** Applications' own secrets often are hexadecimal, and DoorDash's never. */
export function isHexadecimal({ value }: Candidate): boolean {
  return /^[\da-f]{43,}$/i.test(value);
}

/** The same for all ways of writing one value. */
export function essenceOf({ field, value }: Candidate): string {
  return field === "signing_secret"
    ? Buffer.from(value, "base64").toString("hex")
    : value.toLowerCase();
}

function unquoted(written: string): string {
  return written.replace(/^[\s"'\u201c]+|[\s"'\u201d]+$/g, "");
}

/** A Kubernetes Secret wraps each value under `data` in base64. */
function unwrapped(value: string): string {
  const inner = Buffer.from(value, "base64").toString().trim();
  const mayBePartOfAKey = /^[\w+/-]{36,}=*$/.test(inner);
  return mayBePartOfAKey ? inner : value;
}
