/** A listing comes in parts, one for each prefix of the page keys (docs/specification/protocol.md, "HTTP API", and E3). */

import type { Bytes } from "../base/bytes.ts";
import { unlessRejected } from "../base/failures.ts";
import { inTurn, range, sum } from "../base/lists.ts";
import { type Digest, knownUrls } from "./digest.ts";
import { present, type Replies } from "./replies.ts";
import { type Difference, differences, merged, type Node, nodesForListing, openTree } from "./tree.ts";

const LEAVES_IN_A_PART = 16_384;

export interface Part {
  prefix: string;
  isGiven: boolean;
  /** The proof under that key of the part's replies. */
  tree(key: string, root: Bytes): Promise<Node>;
}

function prefixesFor(leaves: number): string[] {
  let digits = 0;
  while (leaves > LEAVES_IN_A_PART * 16 ** digits) digits++;
  return digits === 0 ? [""] : range(0, 16 ** digits - 1).map((n) => n.toString(16).padStart(digits, "0"));
}

export function partsOf(replies: Replies, route: string, digests: Digest[]): Part[] {
  const given = replies.matching(`${route}\\?prefix=([0-9a-f]*)`).map(([, prefix = ""]) => prefix);
  const sizes = digests.map(knownUrls);
  return prefixesFor(Math.max(...sizes)).map((prefix) => {
    const related = given.filter((each) => each.startsWith(prefix) || prefix.startsWith(each));
    const tree = async (key: string, root: Bytes) => {
      const open = async (each: string) =>
        openTree(replies.get(`${route}?prefix=${each}`).get(key).bytes(), root, nodesForListing(sum(sizes)));
      if (given.includes(prefix)) return open(prefix);
      const trees = await inTurn(related, (each) => unlessRejected(() => open(each), "T2"));
      const [first, ...others] = trees.filter((each) => each !== undefined);
      return others.reduce(merged, present(first, "a part of the listing"));
    };
    return { prefix, isGiven: related.length > 0, tree };
  });
}

/** U3, over these parts of a listing of two trees. */
export async function walkParts(parts: Part[], oldRoot: Bytes, newRoot: Bytes): Promise<Difference[]> {
  const walk = async ({ prefix, tree }: Part) =>
    differences(await tree("old", oldRoot), await tree("new", newRoot), prefix);
  return (await inTurn(parts, walk)).flat();
}
