/** A segment's dictionary (docs/specification/postings.md, P3). */

import { type Bytes, compareBytes, hex, join, type Reader, split, toNumber, utf8 } from "../base/bytes.ts";
import { known, need } from "../base/failures.ts";
import { HASH_BYTES } from "../base/hashes.ts";
import type { Segment } from "./manifest.ts";
import { type Bag, childCounts, heightOf } from "./nodes.ts";

const KEYS_IN_A_LEAF = 16;

export const [WORD, TITLE_WORD, FIELD_TERM] = [0, 1, 2];

export const keyOf = (space: number, text: string): Bytes => join([Uint8Array.of(space), utf8(text)]);
export const followedBy = (key: Bytes, byte: number): Bytes => join([key, Uint8Array.of(byte)]);

export interface DictionaryEntry {
  key: Bytes;
  list: Bytes;
  count: number;
}

function readKeys(node: Reader, count: number): Bytes[] {
  const keys = split(node.rest(), 0xff);
  node.need(keys.length === count);
  node.need(keys.every((key, i) => key.length > 0 && compareBytes(keys[i - 1] ?? key, key) <= 0));
  return keys;
}

/** The keys from `start` up to, and without, `end`. A node must be open only once the walk gets to it. */
export function* walk(
  bag: Bag,
  segment: Segment,
  start: Bytes,
  end: Bytes,
  backwards = false,
): Generator<DictionaryEntry> {
  const met = new Set<string>();
  const inOrder = <T>(items: T[]) => (backwards ? items.reverse() : items);

  function* under(named: Bytes, count: number, height: number): Generator<DictionaryEntry> {
    const node = bag.require(named, height === 0 ? "E" : "D", "P3");
    node.need(!met.has(hex(named)));
    met.add(hex(named));
    if (height === 0) {
      const [lists, counts] = [node.takeEach(count, HASH_BYTES), node.takeEach(count, 4).map(toNumber)];
      for (const [i, key] of inOrder([...readKeys(node, count).entries()])) {
        if (compareBytes(key, start) < 0 || compareBytes(key, end) >= 0) continue;
        const pages = known(counts[i]);
        need(pages >= 1 && pages <= segment.pages, "P2", "the crawler signed a list of an impossible length");
        yield { key, list: known(lists[i]), count: pages };
      }
      return;
    }
    const counts = childCounts(count, KEYS_IN_A_LEAF, height);
    const children = node.takeEach(counts.length, HASH_BYTES);
    const firstKeys = readKeys(node, counts.length);
    for (const [i, first] of inOrder([...firstKeys.entries()])) {
      const next = firstKeys[i + 1];
      if (compareBytes(first, end) >= 0 || (next && compareBytes(next, start) <= 0)) continue;
      yield* under(known(children[i]), known(counts[i]), height - 1);
    }
  }

  yield* under(segment.dictionaryRoot, segment.keys, heightOf(segment.keys, KEYS_IN_A_LEAF));
}
