/** The doubts that the passages of matching pages raise. */

import type { SearchAnswer } from "../questions/search.ts";
import type { WhenAnswer } from "../questions/when.ts";
import type { Digest } from "../snapshot/digest.ts";
import type { Warning } from "../vocabulary.ts";

export function aboutPassages(_answer: SearchAnswer | WhenAnswer, _digests: Digest[]): Warning[] {
  return [];
}
