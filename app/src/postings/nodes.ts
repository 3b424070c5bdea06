/** The bag of nodes, and what their formats share (docs/specification/postings.md). */

import { type Bytes, hex, Reader, unpack } from "../base/bytes.ts";
import { need } from "../base/failures.ts";
import { hash } from "../base/hashes.ts";

const FAN_OUT = 16;
const MAX_DISTANCE_BYTES = 5;

const NAMES = {
  M: "manifest",
  X: "dead pages",
  D: "dictionary",
  E: "dictionary",
  L: "list",
  B: "list",
  P: "positions",
};
type Kind = keyof typeof NAMES;

export const nodeHash = (node: Bytes): Promise<Bytes> => hash("postings", [node]);

export class Bag {
  private readonly nodes: Map<string, Bytes>;

  private constructor(nodes: Map<string, Bytes>) {
    this.nodes = nodes;
  }

  static async of(packed: Bytes): Promise<Bag> {
    const hashed = unpack(packed).map(async (node) => [hex(await nodeHash(node)), node] as const);
    return new Bag(new Map(await Promise.all(hashed)));
  }

  /** P1. The hash must come from the digest or from an open node. The reader applies P2. */
  open(named: Bytes, kind: Kind): Reader | undefined {
    const node = this.nodes.get(hex(named));
    if (node?.[0] !== kind.charCodeAt(0)) return undefined;
    return new Reader(node.subarray(1), "P2", `the crawler signed a malformed node (${NAMES[kind]})`);
  }

  require(named: Bytes, kind: Kind, rule: string): Reader {
    const node = this.open(named, kind);
    need(node, rule, "the proof lacks a part of the signed index that the question needs");
    return node;
  }
}

/** The inverse of `ascending`. Whatever is malformed, or passes `last`, fails as `node` does. */
export function readAscending(node: Reader, bytes: Bytes, after: number, last: number): number[] {
  const numbers = [];
  let [number, length] = [after, 0];
  for (const byte of bytes) {
    number += (byte & 0x7f) * 128 ** length++;
    node.need(byte !== 0 && length <= MAX_DISTANCE_BYTES && number <= last);
    if (byte < 0x80) {
      numbers.push(number);
      length = 0;
    }
  }
  node.need(length === 0);
  return numbers;
}

/** "Shape": the height of a tree over `count` entries, with `width` of them in a full leaf. */
export function heightOf(count: number, width: number): number {
  let height = 0;
  while (width * FAN_OUT ** height < count) height++;
  return height;
}

/** How many entries each child of a branch is over. */
export function childCounts(count: number, width: number, height: number): number[] {
  const full = width * FAN_OUT ** (height - 1);
  return Array.from({ length: Math.ceil(count / full) }, (_, i) => Math.min(full, count - i * full));
}
