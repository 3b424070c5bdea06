/** A snapshot's segments and their dead pages (docs/specification/postings.md, P1 and P2). */

import { type Bytes, hasBit, hex, Reader } from "../base/bytes.ts";
import { need } from "../base/failures.ts";
import { HASH_BYTES } from "../base/hashes.ts";
import { sum } from "../base/lists.ts";
import type { Digest } from "../snapshot/digest.ts";
import { type Bag, readAscending } from "./nodes.ts";

const MAX_SEGMENTS = 64;
const MAX_PAGES = 2 ** 26;
export const IDENTITY_BYTES = 72;

/** What the rules read of a digest. */
export type Signed = Pick<Digest, "number" | "pages" | "postingsRoot" | "termRoot" | "ranking">;

export interface Segment {
  identity: string;
  pages: number;
  keys: number;
  tableRoot: Bytes;
  dictionaryRoot: Bytes;
  dead: Set<number>;
}

export function identify(identity: Bytes): Omit<Segment, "dead"> {
  const fields = new Reader(identity, "P2", "");
  const [pages, keys] = [fields.u32(), fields.u32()];
  const [tableRoot, dictionaryRoot] = [fields.take(HASH_BYTES), fields.take(HASH_BYTES)];
  return { identity: hex(identity), pages, keys, tableRoot, dictionaryRoot };
}

export function readManifest(bag: Bag, digest: Signed): Segment[] {
  need(digest.postingsRoot, "P1", `snapshot ${digest.number} has no postings`);
  const manifest = bag.require(digest.postingsRoot, "M", "P1");
  const segments: Segment[] = [];
  while (!manifest.done) {
    const segment = identify(manifest.take(IDENTITY_BYTES));
    const { pages, keys } = segment;
    manifest.need(segments.length < MAX_SEGMENTS && pages >= 1 && pages <= MAX_PAGES && keys >= 1);
    const dead = readDead(bag.require(manifest.take(HASH_BYTES), "X", "P1"), pages);
    segments.push({ ...segment, dead: new Set(dead) });
  }
  manifest.need(new Set(segments.map(({ identity }) => identity)).size === segments.length);
  manifest.need(sum(segments.map(({ pages, dead }) => pages - dead.size)) === digest.pages);
  return segments;
}

function readDead(node: Reader, pages: number): number[] {
  const [form] = node.take(1);
  if (form === 0) return readAscending(node, node.rest(), -1, pages - 1);
  const bitmap = node.take(Math.ceil(pages / 8));
  const dead = [];
  for (let page = 0; page < 8 * bitmap.length; page++) if (hasBit(bitmap, page)) dead.push(page);
  node.need(form === 1 && node.done && (dead.at(-1) ?? 0) < pages);
  return dead;
}
