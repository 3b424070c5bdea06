/** The day for which a snapshot stands. A period of imported history never goes by the day of its import (Y4). */

import { known } from "../base/failures.ts";
import type { Digest } from "../snapshot/digest.ts";
import { nameDays, nameSpan } from "../vocabulary.ts";

export function daysOf(...digests: Digest[]): string[] {
  const seals = nameDays(...digests.flatMap(({ observed, sealed }) => (observed ? [] : sealed)));
  return digests.map(({ observed }) => (observed ? nameSpan(observed.from, observed.to) : known(seals.shift())));
}

export const dayOf = (digest: Digest): string => known(daysOf(digest)[0]);
