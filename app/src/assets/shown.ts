/** A4 and A5 of docs/specification/assets.md: the bytes of the changed pictures that an answer can show. */

import type { Bytes } from "../base/bytes.ts";
import type { Contents } from "../snapshot/contents.ts";
import { entriesOf, newestOf, type Pair } from "./pairs.ts";

export const PAIRS_SHOWN = 24;

/** By their hashes. */
export type Bodies = Map<string, Bytes>;

export const hashesOf = ({ before, after }: Pair): string => `${before?.bodyHash} ${after?.bodyHash}`;

export async function picturesOf(contents: Contents, pairs: Pair[]): Promise<Bodies> {
  const pictures = pairs.filter((pair) => newestOf(pair).kind === "picture");
  const first = [...new Map(pictures.map((pair) => [hashesOf(pair), pair])).values()].slice(0, PAIRS_SHOWN);
  const bodies: Bodies = new Map();
  for (const { bodyHash } of first.flatMap(entriesOf)) {
    const body = bodyHash && (await contents.bodyIfGiven(bodyHash));
    if (body) bodies.set(bodyHash, body);
  }
  return bodies;
}
