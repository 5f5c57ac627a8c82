// How names choose among several candidates for one field.
import { type Candidate, isDoorDashsByName, isHexadecimal } from "./candidates";
import { allOwnersOf, areAlike, areSharedBy } from "./naming";

/** @param partner the value that the candidate is to go with, which is mostly the key id */
type Preference = (one: Candidate, partner: Candidate) => boolean;

/** Each counts for more than all that follow it. */
const PREFERENCES: Record<string, Preference> = {
  isNotHexadecimal: (one) => !isHexadecimal(one),
  isNoStrayPlainSecret: (one, partner) =>
    one.spelling !== "plain" || (one.prefix === partner.prefix && one.hasShape),
  hasNoOtherOwner: (one, partner) =>
    areSharedBy(partner, allOwnersOf(one)) || isDoorDashsByName(one, partner),
  sharesAQualifier: (one, partner) =>
    areAlike(one, partner) && partner.qualifiers.length > 0 && one.spelling !== "plain",
  saysDoorDash: (one) => one.saysDoorDash,
  hasNoFurtherWord: (one, partner) => areSharedBy(partner, allOwnersOf(one)) && !one.hasARemark,
  isSpelledExactly: (one) => one.spelling === "exact",
  isNotPlain: (one) => one.spelling !== "plain",
  standsBesideIt: (one, partner) =>
    one.prefix === partner.prefix && one.section === partner.section,
  hasTheShape: (one) => one.hasShape,
  hasTheSamePrefix: (one, partner) => one.prefix === partner.prefix,
};

/** Each preference narrows the candidates, unless that would leave none. Several at the end are a tie. */
export function preferred(
  candidates: readonly Candidate[],
  partner: Candidate | undefined,
): readonly Candidate[] {
  if (!partner) return candidates;
  let left = candidates;
  for (const holdsFor of Object.values(PREFERENCES)) {
    const narrowed = left.filter((one) => holdsFor(one, partner));
    if (narrowed.length > 0) left = narrowed;
  }
  return left;
}
