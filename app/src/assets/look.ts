/** A1 and A2 of docs/specification/assets.md: one page's list of assets, and its look. */

import type { Bytes } from "../base/bytes.ts";
import { need } from "../base/failures.ts";
import type { Sources } from "../questions/shared.ts";
import type { Asset } from "../snapshot/assets.ts";
import type { Contents } from "../snapshot/contents.ts";
import type { Digest } from "../snapshot/digest.ts";
import type { Entry, Served } from "../snapshot/leaves.ts";
import type { Bodies } from "./shown.ts";

export interface Look {
  url: string;
  document: Bytes;
  contentType: string;
  isRendering: boolean;
  /** Null where the snapshot has no list for the page. */
  assets: Asset[] | null;
  bodies: Bodies;
}

export const isDrawn = ({ kind }: Asset): boolean => kind === "picture" || kind === "style" || kind === "font";

export async function holdsHtml(contents: Contents, entry: Entry | undefined): Promise<boolean> {
  if (!entry?.bodyHash) return false;
  const type = entry.element ? (await contents.record(entry.element)).mediaType : entry.contentType;
  return /^\s*(?:text\/html|application\/xhtml\+xml)\s*(?:;|$)/i.test(type);
}

/** Null where the snapshot has none for the page, and "withheld" where the file lacks it or its proof. */
export async function listOf({ contents, lookups }: Sources, digest: Digest, url: string) {
  const leaf = await lookups.assetLeaf(digest, url);
  if (!leaf || leaf === "withheld") return leaf ?? null;
  return (await contents.assetsIfGiven(leaf)) ?? "withheld";
}

export async function lookOf(
  contents: Contents,
  entry: Entry,
  served: Served | undefined,
  assets: Asset[] | null | "withheld",
): Promise<Look> {
  need(assets !== "withheld", "A2", "the evidence lacks the list of assets that its question needs");
  const { bodyHash, contentType } = served ?? entry;
  // An imported page's rendering may have the text that a browser showed, and no markup.
  const rendering = served?.source === "archive" ? "" : served?.renderingHash;
  const document = await contents.body(rendering || bodyHash);
  const bodies: Bodies = new Map();
  for (const each of assets ?? []) {
    if (isDrawn(each) && each.bodyHash) bodies.set(each.bodyHash, await contents.body(each.bodyHash));
  }
  return { url: entry.url, document, contentType, isRendering: Boolean(rendering), assets, bodies };
}
