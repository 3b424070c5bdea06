/** Leaves of a snapshot's four trees, from whichever reply lists their keys (E3). */

import { type Bytes, hex, Reader, toNumber } from "../base/bytes.ts";
import { hash } from "../base/hashes.ts";
import { sameJson } from "../base/json.ts";
import { remembered } from "../base/lists.ts";
import { shorten } from "../text/tokens.ts";
import { type AssetLeaf, readAssetLeaf } from "./assets.ts";
import type { Digest } from "./digest.ts";
import type { Erasures } from "./erasures.ts";
import { type Capture, type Entry, readCapture, readEntry } from "./leaves.ts";
import { type Place, present, type Replies } from "./replies.ts";
import { lookUp, type Node, nodesForKeys, openTree } from "./tree.ts";

export interface TermLeaf {
  term: string;
  accumulator: Bytes;
  count: number;
  value: Bytes;
}

/** A URL in one snapshot. */
export interface Sighting {
  digest: Digest;
  entry: Entry | undefined;
}

export const pageKey = (url: string): Promise<Bytes> => hash("page-key", [url]);
export const termKey = async (term: string): Promise<Bytes> => hash("term-key", [await shorten(term)]);

/** Undefined where the term is on no page. */
export async function termIn(tree: Node, term: string): Promise<TermLeaf | undefined> {
  const value = lookUp(tree, await termKey(term));
  if (!value) return undefined;
  const reader = new Reader(value, "Q2", "the crawler signed a term's leaf that is malformed");
  const [accumulator, count] = [reader.take(48), toNumber(reader.take(8))];
  reader.need(reader.done);
  return { term: await shorten(term), accumulator, count, value };
}

export class Lookups {
  /** V4: whether the file lacks captures that the digests sign and the question wanted. */
  lackedCaptures = false;
  private readonly pairsWithoutV3 = new Set<string>();
  private readonly replies: Replies;
  private readonly erasures: Erasures | undefined;
  private readonly trees = new Map<string, Promise<Node>>();

  /** Without `erasures`, it is only for pages that are known not to be erased. */
  constructor(replies: Replies, erasures?: Erasures) {
    this.replies = replies;
    this.erasures = erasures;
  }

  private place(digest: Digest, route: string, key: Bytes): Place | undefined {
    return this.replies.listing(`snapshots/${digest.number}/${route}\\?keys`, hex(key))[0];
  }

  private tree({ path, items }: Place, root: Bytes): Promise<Node> {
    const open = () => openTree(this.replies.get(path).get("tree").bytes(), root, nodesForKeys(items.length));
    return remembered(this.trees, path, open);
  }

  async entry(digest: Digest, url: string): Promise<Entry | undefined> {
    const key = await pageKey(url);
    const place = present(this.place(digest, "pages", key), `the state of ${url} in snapshot ${digest.number}`);
    const value = lookUp(await this.tree(place, digest.pageRoot), key);
    const entry = value && readEntry(value);
    return this.erasures ? this.erasures.applied(digest, entry) : entry;
  }

  /** Q10 and H5. Undefined where the file lacks the proof. A stale entry keeps the flaw of its version. */
  async isPartlyRead(digest: Digest, url: string): Promise<boolean | undefined> {
    if (!this.place(digest, "pages", await pageKey(url))) return undefined;
    const entry = await this.entry(digest, url);
    return entry?.outcome === "partial" || Boolean(entry?.flaw);
  }

  /** V1. "withheld" where the file lacks the proof. */
  async capture(digest: Digest, url: string): Promise<Capture | undefined | "withheld"> {
    if (!digest.captureRoot || (await this.erasures?.has(url, digest))) return undefined;
    const key = await pageKey(url);
    const place = this.place(digest, "captures", key);
    this.lackedCaptures ||= !place;
    if (!place) return "withheld";
    const value = lookUp(await this.tree(place, digest.captureRoot), key);
    return value && readCapture(value);
  }

  /** A1. Undefined where the snapshot has no list for the page, and "withheld" where the file lacks the proof. */
  async assetLeaf(digest: Digest, url: string): Promise<AssetLeaf | undefined | "withheld"> {
    if (!digest.assetRoot) return undefined;
    const key = await pageKey(url);
    const place = this.place(digest, "assets", key);
    if (!place) return "withheld";
    const value = lookUp(await this.tree(place, digest.assetRoot), key);
    return value && readAssetLeaf(value);
  }

  /** H3. The terms' leaves as one text to compare, or undefined where the file lacks a proof. */
  async termLeaves(digest: Digest, terms: string[]): Promise<string | undefined> {
    const leaves = [];
    for (const term of terms) {
      const place = this.place(digest, "terms", await termKey(term));
      if (!place) return undefined;
      const leaf = await termIn(await this.tree(place, digest.termRoot), term);
      leaves.push(leaf ? hex(leaf.value) : "");
    }
    return leaves.join();
  }

  /** V3. Whether the URL has another element only because another filter read the same bytes. */
  async wasReread(before: Sighting, after: Sighting): Promise<boolean> {
    if (!before.entry || !after.entry || before.entry.element === after.entry.element) return false;
    const { url } = after.entry;
    if (before.entry.url !== url || sameJson(before.digest.filter, after.digest.filter)) return false;
    const [old, young] = [await this.capture(before.digest, url), await this.capture(after.digest, url)];
    // V4: one missing capture takes this rule from all URLs of the two snapshots.
    const pair = [before.digest.number, after.digest.number].sort().join();
    if (old === "withheld" || young === "withheld") this.pairsWithoutV3.add(pair);
    if (old === "withheld" || young === "withheld" || this.pairsWithoutV3.has(pair)) return false;
    const bytesOf = ({ bodyHash }: Entry, capture: Capture | undefined) =>
      `${capture?.served?.bodyHash ?? bodyHash} ${capture?.served?.renderingHash ?? ""}`;
    if (!before.entry.bodyHash || !after.entry.bodyHash) return false;
    const earlier = bytesOf(before.entry, old);
    if (earlier === bytesOf(after.entry, young)) return true;
    // After an upgrade, the entry names the body that first gave its version, whatever was served since.
    const unversioned = ({ digest }: Sighting) => ({ ...digest.filter, version: 0 });
    const isUpgrade =
      before.digest.number + 1 === after.digest.number && sameJson(unversioned(before), unversioned(after));
    return (
      isUpgrade && Boolean(young?.served) && !young?.served?.renderingHash && earlier === `${after.entry.bodyHash} `
    );
  }
}
