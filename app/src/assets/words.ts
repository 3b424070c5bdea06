/** A8 of docs/specification/assets.md: what was not found may yet stand in a picture. */

import { isSet } from "../base/json.ts";
import type { Answer } from "../questions/answer.ts";
import type { Digest } from "../snapshot/digest.ts";

export const hasReadPictures = ({ filter, assetRoot }: Digest): boolean => isSet(filter.ocr) && assetRoot !== undefined;

/** The snapshots of a search or a `when` that finds nothing. */
export const searchedInVain = (answer: Answer, digests: Digest[]): Digest[] =>
  "query" in answer && answer.count === 0 ? digests : [];
