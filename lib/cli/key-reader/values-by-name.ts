import { isUnfilled, UUID } from "../../../lambda/contract/access-key";
import { spellingOf } from "./naming";
import type { Word } from "./words";

export const SECRET_SHAPE = /^[\w+/-]{43,}={0,2}$/;

/** The latest value that was given to a name. */
interface LastValue {
  readonly name: Word;
  readonly isUuid: boolean;
  /** The next word may be its alternative: it comes right after the value, or after an `else`. */
  alternativeMayFollow: boolean;
}

/** Finds values by their shape. A value's name is the nearest one before it that spells a field. */
export function valuesByName(words: Iterable<Word>): Map<Word, string> {
  const matcher = new Matcher();
  for (const word of words) matcher.read(word);
  return matcher.values;
}

class Matcher {
  readonly values = new Map<Word, string>();
  /** The last name, until it has its value. It is in reach up to the end of its entry. */
  #waiting: { readonly name: Word; isInReach: boolean } | undefined;
  #lastValue: LastValue | undefined;

  read(word: Word): void {
    const lastValue = this.#lastValue;
    const mayBeAnAlternative = lastValue?.alternativeMayFollow;
    if (word.startsEntry) this.#lastValue = undefined;
    if (lastValue) lastValue.alternativeMayFollow = word.text === "else";

    if (isAValue(word)) {
      this.#readValue(word, mayBeAnAlternative ? lastValue : undefined);
    } else if (spellingOf(word.text) && !this.#isAType(word)) {
      this.#waitForValueOf(word, word);
    } else if (this.#waiting && resumes(word, this.#waiting.name)) {
      this.#waitForValueOf(this.#waiting.name, word);
    } else if (this.#waiting && word.startsEntry) {
      this.#waiting.isInReach = false;
    }
  }

  #readValue(word: Word, lastValue: LastValue | undefined): void {
    if (this.#waiting?.isInReach) {
      const { name } = this.#waiting;
      this.values.set(name, word.text);
      this.#lastValue = { name, isUuid: UUID.test(word.text), alternativeMayFollow: true };
      this.#waiting = undefined;
    } else if (lastValue && isASecondValue(word, lastValue)) {
      // A copy of the name, so that the map keeps both values.
      this.values.set({ ...lastValue.name }, word.text);
    }
  }

  /** Until a value of the right shape turns up, keeps what was written, to explain a refusal. */
  #waitForValueOf(name: Word, { written }: Word): void {
    this.#waiting = { name, isInReach: true };
    if (written !== undefined && isALiteral(written)) this.values.set(name, written);
  }

  /**
   * Whether a plain `secret` is the waiting name's type, and no new name. It is in `key_id:
   * SecretStr =`, where the name is in reach, and in Postman's `"type": "secret"`, which is an
   * entry of its own.
   */
  #isAType({ text, startsEntry }: Word): boolean {
    if (!this.#waiting || startsEntry || spellingOf(text)?.is !== "plain") return false;
    return this.#waiting.isInReach || text === "secret";
  }
}

/** A long name, such as NEXT_PUBLIC_DOORDASH_SANDBOX_SIGNING_SECRET, has a secret's shape too. */
function isAValue({ text }: Word): boolean {
  const isALongName = looksLikeWords(text) && spellingOf(text) !== undefined;
  return (UUID.test(text) || SECRET_SHAPE.test(text)) && !isALongName;
}

/** As in a list, in `live ? a : b`, or in `a if live else b`. */
function isASecondValue({ text, written }: Word, first: LastValue): boolean {
  return UUID.test(text) === first.isUuid && !looksLikeWords(text) && written === undefined;
}

/** A `value` or `default` in the name's own section brings the name back in reach. */
function resumes({ text, sections }: Word, name: Word): boolean {
  return /value|default/i.test(text) && name.sections.every((one) => sections.includes(one));
}

/** It is no type and no variable: it is a placeholder, or has a digit or a quote. */
function isALiteral(written: string): boolean {
  return isUnfilled(written) || /[\d"']/.test(written);
}

function looksLikeWords(text: string): boolean {
  return /^[A-Z\d_]+$/.test(text) || !/\d/.test(text);
}
