/** P10 of docs/specification/postings.md: the words around one word, each with its number of pages. */

import { compareTexts, fromUtf8 } from "../base/bytes.ts";
import type { Json } from "../base/json.ts";
import { distinct, inTurn } from "../base/lists.ts";
import { termIn } from "../snapshot/lookups.ts";
import { nodesForKeys, openTree } from "../snapshot/tree.ts";
import { shorten } from "../text/tokens.ts";
import { keyOf, TITLE_WORD, WORD, walk } from "./dictionary.ts";
import { readManifest, type Signed } from "./manifest.ts";
import { Bag } from "./nodes.ts";

const ON_EACH_SIDE = 4;

export async function neighboursOf(
  reply: Json,
  digest: Signed,
  typed: string,
): Promise<[word: string, pages: number][]> {
  const bag = await Bag.of(reply.get("nodes").bytes());
  const word = await shorten(typed);
  const keys = readManifest(bag, digest).flatMap((segment) => [
    ...walk(bag, segment, keyOf(WORD, ""), keyOf(WORD, word), true).take(ON_EACH_SIDE),
    ...walk(bag, segment, keyOf(WORD, word), keyOf(TITLE_WORD, "")).take(ON_EACH_SIDE),
  ]);
  const words = distinct(keys.map(({ key }) => fromUtf8(key.subarray(1)))).sort(compareTexts);
  const terms = await openTree(reply.get("terms").bytes(), digest.termRoot, nodesForKeys(words.length));
  const leaves = (await inTurn(words, (each) => termIn(terms, each))).filter((leaf) => leaf !== undefined);
  const before = leaves.filter(({ term }) => compareTexts(term, word) < 0).slice(-ON_EACH_SIDE);
  const after = leaves.filter(({ term }) => compareTexts(term, word) > 0).slice(0, ON_EACH_SIDE);
  return [...before, ...after].map(({ term, count }) => [term, count]);
}
