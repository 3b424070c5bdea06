/** Changes beside a page's text, in words and figures. presentation/asset_edits.py must give the same results. */

import type { PageAssets } from "../assets/changes.ts";
import { entriesOf, newestOf, type Pair } from "../assets/pairs.ts";
import type { Revision } from "../assets/revisions.ts";
import { hashesOf, PAIRS_SHOWN } from "../assets/shown.ts";
import { type Bytes, EMPTY } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { distinct, remembered } from "../base/lists.ts";
import type { Line } from "../lines.ts";
import type { Change, DiffAnswer } from "../questions/diff.ts";
import type { Asset } from "../snapshot/assets.ts";
import { nameAsset, phraseNamed } from "../vocabulary.ts";
import { said } from "./page.ts";

/** Changes that exactly these pages share. Their addresses are as on the first page. */
export interface AssetGroup {
  urls: string[];
  assets: Pair[];
}

/** A changed picture beside its predecessor. A side is null if it has no entry, and empty if it could not be had. */
export interface Figure {
  url: string;
  before: Bytes | null;
  after: Bytes | null;
}

/** Each change is in one group, whatever else changed on its pages. The rarest come first. */
export function assetGroups(pages: PageAssets[]): AssetGroup[] {
  const found = new Map<string, { pair: Pair; urls: Set<string> }>();
  for (const { url, assets } of pages) {
    for (const pair of assets) remembered(found, hashesOf(pair), () => ({ pair, urls: new Set() })).urls.add(url);
  }
  return [...Map.groupBy(found.values(), ({ urls }) => JSON.stringify([...urls])).values()]
    .map((alike) => ({ urls: [...known(alike[0]).urls], assets: alike.map(({ pair }) => pair) }))
    .sort((a, b) => a.urls.length - b.urls.length);
}

function whatHappened({ before, after }: Pair): string {
  if (!before || !after) return before ? "removed" : "added";
  if (!before.bodyHash || !after.bodyHash) return before.bodyHash ? "lost" : "found";
  return before.url === after.url ? "changed" : "replaced";
}

export function assetLines(pairs: Pair[]): Line[] {
  const describe = (pair: Pair) =>
    phraseNamed(`asset_${whatHappened(pair)}`, {
      kind: phraseNamed(`kind_${newestOf(pair).kind}`),
      url: nameAsset(newestOf(pair).url),
      old: nameAsset(pair.before?.url ?? ""),
      reason: pair.after?.reason ?? "",
    });
  return distinct(pairs.map(describe)).map((text) => said(text));
}

/** A page that names another picture has other bytes too, and is told of once. */
export function onlyInBytes({ pictures, bytes_only }: DiffAnswer): Change[] {
  const pictured = new Set(pictures.map(({ url }) => url));
  return bytes_only.filter(({ url }) => !pictured.has(url));
}

/** The kinds of item under which a diff would list it. */
export function kindsOf({ parts, pictures, other_assets }: Revision) {
  const kinds: ("pictures" | "bytes" | "assets" | "screenshot")[] = [];
  if (pictures.length > 0) kinds.push("pictures");
  else if (parts.some((part) => part !== "screenshot")) kinds.push("bytes");
  if (other_assets.length > 0) kinds.push("assets");
  if (kinds.length === 0 && parts.length > 0) kinds.push("screenshot");
  return kinds;
}

/** Gives the figures of one answer: each change once, if the answer has its bytes. */
export function galleryOf(bodies: ReadonlyMap<string, Bytes>): (pairs: Pair[]) => Figure[] {
  const shown = new Set<string>();
  const side = (asset: Asset | undefined) => (asset ? (bodies.get(asset.bodyHash) ?? EMPTY) : null);
  return (pairs) =>
    pairs.flatMap((pair) => {
      const { kind, url } = newestOf(pair);
      const isHeld = entriesOf(pair).every(({ bodyHash }) => !bodyHash || bodies.has(bodyHash));
      if (kind !== "picture" || !isHeld || shown.has(hashesOf(pair)) || shown.size === PAIRS_SHOWN) return [];
      shown.add(hashesOf(pair));
      return { url: nameAsset(url), before: side(pair.before), after: side(pair.after) };
    });
}
