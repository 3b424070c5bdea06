/** A5 and A7 of docs/specification/assets.md: what changed beside one page's text, from snapshot to snapshot. */

import { sameJson } from "../base/json.ts";
import type { Bounds } from "../questions/shared.ts";
import type { Asset } from "../snapshot/assets.ts";
import type { Digest } from "../snapshot/digest.ts";
import type { Served } from "../snapshot/leaves.ts";
import { compareLists, type Pair, type Pairs } from "./pairs.ts";

const PARTS = ["body", "rendering", "screenshot"] as const;

export type Part = (typeof PARTS)[number];

/** It happened anew in each snapshot from `first` to `last`. */
export interface Revision extends Bounds {
  /** The snapshot that shows the page as it was before. */
  since: number;
  /** Of the page's capture. Given only where its version is the same. */
  parts: Part[];
  pictures: Pair[];
  other_assets: Pair[];
}

export const partsThatDiffer = (old: Served, young: Served): Part[] =>
  PARTS.filter((part) => old[`${part}Hash`] !== young[`${part}Hash`]);

export const hasPairs = ({ pictures, other_assets }: Revision): boolean => pictures.length + other_assets.length > 0;

/** A page with another nonce each day has one revision. */
export const goesOn = (a: Revision, b: Revision): boolean =>
  a.last + 1 === b.first && sameJson(a.parts, b.parts) && !hasPairs(a) && !hasPairs(b);

/** So that a picture cannot be swapped behind one day's error. */
function mend(earlier: Asset[], list: Asset[]): Asset[] {
  const lost = compareLists(earlier, list, false).others.filter(({ after }) => after && !after.bodyHash);
  const lastHad = Map.groupBy(lost, ({ after }) => after);
  return list.flatMap((each) => lastHad.get(each)?.flatMap(({ before }) => before ?? []) ?? each);
}

/** Compares each list of one page with the one that it was given before. */
export class ListComparer {
  private earlier: { digest: Digest; list: Asset[]; mended: Asset[] } | undefined;
  private readonly snapshotOf = new Map<Asset | undefined, number>();

  /** `since` is the oldest snapshot from which the pairs have an entry. */
  next(digest: Digest, list: Asset[] | undefined): Pairs & { since?: number } {
    const { earlier, snapshotOf } = this;
    const none = { pictures: [], others: [] };
    if (!list) return none;
    for (const each of list) snapshotOf.set(each, digest.number);
    this.earlier = { digest, list, mended: mend(earlier?.mended ?? [], list) };
    if (!earlier || sameJson(earlier.list, list)) return none;
    const pairs = compareLists(earlier.mended, list, !sameJson(earlier.digest.filter, digest.filter));
    const sources = [...pairs.pictures, ...pairs.others].flatMap(({ before }) => snapshotOf.get(before) ?? []);
    return { ...pairs, since: Math.min(earlier.digest.number, ...sources) };
  }
}
