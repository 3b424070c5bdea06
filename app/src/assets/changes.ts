/** A4 and A7 of docs/specification/assets.md: the pages whose assets differ between two snapshots. */

import { compareTexts, equal } from "../base/bytes.ts";
import { sameJson } from "../base/json.ts";
import type { Sources } from "../questions/shared.ts";
import { type AssetLeaf, readAssetLeaf } from "../snapshot/assets.ts";
import type { Digest } from "../snapshot/digest.ts";
import { partsOf, walkParts } from "../snapshot/listings.ts";
import { compareLists, type Pair } from "./pairs.ts";

export interface PageAssets {
  url: string;
  assets: Pair[];
}

export interface AssetChanges {
  /** By URL, as is the next. */
  pictures: PageAssets[];
  others: PageAssets[];
  /** The leaves that only one snapshot has. */
  unpaired: AssetLeaf[];
}

/** Undefined where a snapshot keeps no assets. If any part is missing, the whole is "withheld". */
export async function assetChanges(
  { replies, contents, erasures }: Sources,
  old: Digest,
  young: Digest,
): Promise<AssetChanges | undefined | "withheld"> {
  if (!old.assetRoot || !young.assetRoot) return undefined;
  const changes: AssetChanges = { pictures: [], others: [], unpaired: [] };
  if (equal(old.assetRoot, young.assetRoot)) return changes;
  const parts = partsOf(replies, `snapshots/${old.number}/assets/${young.number}`, [old, young]);
  if (!parts.every(({ isGiven }) => isGiven)) return "withheld";
  for (const values of await walkParts(parts, old.assetRoot, young.assetRoot)) {
    const leaves = values.flatMap((value) => (value ? readAssetLeaf(value) : []));
    const [first, second] = leaves;
    if (first && (await erasures.has(first.url, old, young))) continue;
    if (!first || !second) {
      changes.unpaired.push(...leaves);
      continue;
    }
    const [before, after] = [await contents.assetsIfGiven(first), await contents.assetsIfGiven(second)];
    if (!before || !after) return "withheld";
    const pairs = compareLists(before, after, !sameJson(old.filter, young.filter));
    for (const kind of ["pictures", "others"] as const) {
      if (pairs[kind].length > 0) changes[kind].push({ url: second.url, assets: pairs[kind] });
    }
  }
  for (const pages of [changes.pictures, changes.others]) pages.sort((a, b) => compareTexts(a.url, b.url));
  return changes;
}
