/** docs/specification/log.md, "The log". Sizes may pass 2^32, so there is arithmetic here in place of bit operations. */

import { type Bytes, equal, join } from "../base/bytes.ts";
import { sha256 } from "../base/hashes.ts";
import type { Checkpoint } from "./checkpoints.ts";

const branch = (left: Bytes, right: Bytes) => sha256(join([Uint8Array.of(1), left, right]));

/** From the subtree of `width` leaves at `index` to the root; and by the left neighbours alone. */
async function climb(start: Bytes, index: number, width: number, size: number, proof: Bytes[]) {
  let [root, leftRoot, used] = [start, start, 0];
  for (let w = width; w < size; w *= 2) {
    const own = Math.floor(index / w);
    const isOnRight = own % 2 === 1;
    if (!isOnRight && (own + 1) * w >= size) continue;
    const neighbour = proof[used++];
    if (!neighbour) return undefined;
    root = await (isOnRight ? branch(neighbour, root) : branch(root, neighbour));
    if (isOnRight) leftRoot = await branch(neighbour, leftRoot);
  }
  return used === proof.length ? { root, leftRoot } : undefined;
}

/** L1 */
export async function includes(head: Checkpoint, index: number, leaf: Bytes, proof: Bytes[]): Promise<boolean> {
  const reached = await climb(await sha256(join([Uint8Array.of(0), leaf])), index, 1, head.size, proof);
  return index >= 0 && index < head.size && reached !== undefined && equal(reached.root, head.root);
}

/** L2, for an older log that is not empty. */
export async function continues(head: Checkpoint, old: Checkpoint, proof: Bytes[]): Promise<boolean> {
  if (old.size >= head.size) return old.size === head.size && proof.length === 0 && equal(old.root, head.root);
  let width = 1;
  while (old.size % (2 * width) === 0) width *= 2;
  const [start, ...neighbours] = width === old.size ? [old.root, ...proof] : proof;
  const reached = start && (await climb(start, old.size - width, width, head.size, neighbours));
  return reached !== undefined && equal(reached.root, head.root) && equal(reached.leftRoot, old.root);
}
