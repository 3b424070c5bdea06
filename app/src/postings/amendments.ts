/** X3 of docs/specification/years.md: a snapshot's segments as later erasures have rebuilt them. */

import { type Bytes, hex, join, type Reader } from "../base/bytes.ts";
import { need } from "../base/failures.ts";
import { sum } from "../base/lists.ts";
import { identify, readManifest, type Segment, type Signed } from "./manifest.ts";
import { type Bag, readAscending } from "./nodes.ts";

export interface Amendment {
  /** Of the segment that it replaces. */
  identity: string;
  replacement: Omit<Segment, "dead">;
  lost: number[];
}

export interface Amended extends Signed {
  /** Of each later erasure, oldest first, those that apply to the snapshot. */
  amendments: Amendment[][];
  /** How many of the snapshot's searchable pages are erased. */
  erasedPages: number;
}

/** `dictionary` is the new key count and root. The number of pages and the page table stay. */
export function readAmendment(identity: Bytes, dictionary: Bytes, lost: Reader): Amendment {
  const parts = [identity.subarray(0, 4), dictionary.subarray(0, 4), identity.subarray(8, 40), dictionary.subarray(4)];
  const replacement = identify(join(parts));
  return { identity: hex(identity), replacement, lost: readAscending(lost, lost.rest(), -1, replacement.pages - 1) };
}

export function segmentsOf(bag: Bag, digest: Amended): Segment[] {
  const amend = (segment: Segment, amendments: Amendment[]): Segment => {
    const found = amendments.find(({ identity }) => identity === segment.identity);
    return found ? { ...found.replacement, dead: new Set([...segment.dead, ...found.lost]) } : segment;
  };
  const segments = readManifest(bag, digest)
    .map((segment) => digest.amendments.reduce(amend, segment))
    .filter(({ keys }) => keys > 0);
  const live = sum(segments.map(({ pages, dead }) => pages - dead.size));
  need(
    live === digest.pages - digest.erasedPages,
    "X3",
    "an erasure takes other pages out of the search than it names",
  );
  return segments;
}
