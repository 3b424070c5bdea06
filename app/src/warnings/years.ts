/** N4, Y4 and X6 of docs/specification/years.md: what the keys, the dates and the gaps of an answer rest on. */

import { known } from "../base/failures.ts";
import { distinct } from "../base/lists.ts";
import type { Handover } from "../log/handovers.ts";
import { type Digest, hasClaimedDate } from "../snapshot/digest.ts";
import type { Erased } from "../snapshot/erasures.ts";
import { firstFew, nameDay, nameSnapshots, type Warning, warning } from "../vocabulary.ts";

const ERASED_NAMED = 10;

export function* aboutLog(followed: Handover[], digests: Digest[]): Iterable<Warning> {
  const [first] = followed;
  if (first) yield warning("key_replaced", { snapshot: first.snapshot, id: known(followed.at(-1)).newKey.id });
  const claimed = digests.filter(hasClaimedDate);
  if (claimed.length > 0) yield warning("dates_from_archive", { snapshots: nameSnapshots(claimed) });
}

export function* aboutErasures(erased: Erased[], amendedBy: number[]): Iterable<Warning> {
  for (const [snapshot, pages] of Map.groupBy(erased, (each) => each.snapshot)) {
    const [urls, { erased: moment, reason }] = [distinct(pages.map(({ url }) => url)), known(pages[0])];
    const named = { count: urls.length, urls: firstFew(urls, ERASED_NAMED) };
    yield warning("pages_erased", { ...named, snapshot, day: nameDay(moment), reason });
  }
  if (amendedBy.length > 0) {
    yield warning("index_amended", { snapshots: nameSnapshots(amendedBy.map((number) => ({ number }))) });
  }
}
