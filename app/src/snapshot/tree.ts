/** Tree proofs (docs/specification/protocol.md, "Trees"), and U3's walk through two of them. */

import { type Bytes, equal, hex, Reader } from "../base/bytes.ts";
import { need } from "../base/failures.ts";
import { HASH_BYTES, hash } from "../base/hashes.ts";

const MAX_DEPTH = 256;

export type Node = { hash: Bytes } & (
  | { kind: "empty" }
  | { kind: "pruned" }
  | { kind: "leaf"; key: Bytes; value: Bytes | undefined }
  | { kind: "branch"; children: [Node, Node] }
);

const NOTHING: Node = { kind: "empty", hash: new Uint8Array(HASH_BYTES) };

/** The most nodes that T1 allows. */
export const nodesForKeys = (keys: number): number => 513 * Math.max(1, keys);
export const nodesForListing = (leaves: number): number => 16 * leaves + 1026;

export async function openTree(proof: Bytes, root: Bytes, maxNodes: number): Promise<Node> {
  const reader = new Reader(proof, "T1", "a tree proof is malformed");
  let nodes = 0;
  const read = async (depth: number): Promise<Node> => {
    reader.need(++nodes <= maxNodes);
    const [kind] = reader.take(1);
    if (kind === 0) return NOTHING;
    if (kind === 1) return { kind: "pruned", hash: reader.take(HASH_BYTES) };
    if (kind === 2 || kind === 3) {
      const key = reader.take(HASH_BYTES);
      const value = kind === 3 ? reader.take(reader.u32()) : undefined;
      const valueHash = value ? await hash("tree-value", [value]) : reader.take(HASH_BYTES);
      return { kind: "leaf", key, value, hash: await hash("tree-leaf", [key, valueHash]) };
    }
    reader.need(kind === 4 && depth < MAX_DEPTH);
    const children: [Node, Node] = [await read(depth + 1), await read(depth + 1)];
    return { kind: "branch", children, hash: await hash("tree-branch", [children[0].hash, children[1].hash]) };
  };
  const tree = await read(0);
  reader.need(reader.done);
  need(equal(tree.hash, root), "T2", "a tree proof does not lead to the root that the crawler signed");
  return tree;
}

const bitOf = (key: Bytes, depth: number): 0 | 1 => (((key[depth >> 3] ?? 0) << (depth & 7)) & 0x80 ? 1 : 0);

/** What a node holds on one side. A leaf is taken down along its key's bits. */
function childOf(node: Node, depth: number, side: 0 | 1): Node {
  need(node.kind !== "pruned", "T3", "a tree proof leaves out a part that the question needs");
  if (node.kind === "branch") return node.children[side];
  return node.kind === "leaf" && bitOf(node.key, depth) === side ? node : NOTHING;
}

function leafValue(node: Node): Bytes | undefined {
  if (node.kind !== "leaf") return undefined;
  need(node.value, "T3", "a tree proof withholds a leaf that the question needs");
  return node.value;
}

/** T3. Undefined where the key is proved absent. */
export function lookUp(tree: Node, key: Bytes): Bytes | undefined {
  let node = tree;
  for (let depth = 0; node.kind === "branch" || node.kind === "pruned"; depth++) {
    node = childOf(node, depth, bitOf(key, depth));
  }
  return node.kind === "leaf" && equal(node.key, key) ? leafValue(node) : undefined;
}

/** All that either of two proofs of the same root opens. */
export function merged(a: Node, b: Node): Node {
  if (a.kind === "branch" && b.kind === "branch") {
    return { ...a, children: [merged(a.children[0], b.children[0]), merged(a.children[1], b.children[1])] };
  }
  return a.kind === "pruned" || (b.kind === "leaf" && b.value) ? b : a;
}

export function openLeaves(node: Node): [key: string, value: Bytes][] {
  if (node.kind === "branch") return node.children.flatMap(openLeaves);
  return node.kind === "leaf" && node.value ? [[hex(node.key), node.value]] : [];
}

export type Difference = [before: Bytes | undefined, after: Bytes | undefined];

/** U3, for the keys that start with the hex digits of `prefix`. */
export function differences(old: Node, young: Node, prefix: string): Difference[] {
  const start = [...prefix].map((digit) => Number.parseInt(digit, 16).toString(2).padStart(4, "0")).join("");
  const isEnd = (node: Node) => node.kind === "empty" || node.kind === "leaf";
  const walk = (a: Node, b: Node, depth: number): Difference[] => {
    if (equal(a.hash, b.hash)) return [];
    const areOfTwoKeys = a.kind === "leaf" && b.kind === "leaf" && !equal(a.key, b.key);
    if (depth >= start.length && isEnd(a) && isEnd(b) && !areOfTwoKeys) return [[leafValue(a), leafValue(b)]];
    const sides = ([0, 1] as const).filter((side) => depth >= start.length || start[depth] === `${side}`);
    return sides.flatMap((side) => walk(childOf(a, depth, side), childOf(b, depth, side), depth + 1));
  };
  return walk(old, young, 0);
}
