/** What the open nodes show of one key's list (docs/specification/postings.md, "Format"). */

import { type Bytes, type Reader, split } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { HASH_BYTES } from "../base/hashes.ts";
import type { DictionaryEntry } from "./dictionary.ts";
import { type Bag, childCounts, heightOf, readAscending } from "./nodes.ts";

const POSTINGS_IN_A_BLOCK = 128;
const IMPACT_OF_AN_UNOPENED_ROOT = 255;

/** A node covers the pages above `after`, up to and including `last`. */
interface Cover {
  after: number;
  last: number;
  greatestImpact: number;
}

interface Block {
  pages: number[];
  impacts: Bytes;
  /** Undefined where the block's `P` node is not open. */
  positionsAt(index: number): number[] | undefined;
}

export interface List {
  blocks: Block[];
  unopened: Cover[];
}

export function readList(bag: Bag, { list, count }: DictionaryEntry, pages: number): List {
  const found: List = { blocks: [], unopened: [] };
  const read = (named: Bytes, count: number, height: number, cover: Cover): void => {
    const node = bag.open(named, height === 0 ? "B" : "L");
    if (!node) {
      found.unopened.push(cover);
      return;
    }
    const counts = height === 0 ? [count] : childCounts(count, POSTINGS_IN_A_BLOCK, height);
    const hashes = node.takeEach(counts.length, HASH_BYTES);
    const impacts = node.take(height === 0 ? count : counts.length);
    const numbers = readAscending(node, node.rest(), cover.after, cover.last);
    node.need(numbers.length === impacts.length);
    if (height === 0) {
      found.blocks.push({ pages: numbers, impacts, positionsAt: positionsIn(bag, known(hashes[0]), count) });
      return;
    }
    for (const [i, last] of numbers.entries()) {
      const child = { after: numbers[i - 1] ?? cover.after, last, greatestImpact: known(impacts[i]) };
      read(known(hashes[i]), known(counts[i]), height - 1, child);
    }
  };
  const whole = { after: -1, last: pages - 1, greatestImpact: IMPACT_OF_AN_UNOPENED_ROOT };
  read(list, count, heightOf(count, POSTINGS_IN_A_BLOCK), whole);
  return found;
}

/** Positions are decoded only for the pages that need them. */
function positionsIn(bag: Bag, named: Bytes, count: number): Block["positionsAt"] {
  let opened: { node: Reader; runs: Bytes[] } | undefined;
  return (index) => {
    const node = opened?.node ?? bag.open(named, "P");
    if (!node) return undefined;
    opened ??= { node, runs: split(node.rest(), 0) };
    node.need(opened.runs.length === count + 1 && opened.runs[count]?.length === 0);
    const positions = readAscending(node, known(opened.runs[index]), -1, Number.MAX_SAFE_INTEGER);
    node.need(positions.length > 0);
    return positions;
  };
}
