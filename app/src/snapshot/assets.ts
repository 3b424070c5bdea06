/** The values in the asset tree, and the lists that they name (docs/specification/assets.md, "Format"). */

import { type Bytes, hex, toNumber, unpack } from "../base/bytes.ts";
import { need } from "../base/failures.ts";
import { HASH_BYTES } from "../base/hashes.ts";
import { fieldsOf } from "./leaves.ts";

export const KINDS = ["picture", "style", "font", "script", "data"];
/** In place of an address, for a picture that the page itself holds. */
export const INLINE = "data:";
const MAX_ENTRIES = 4096;

/** One entry of a page's list of assets. */
export interface Asset {
  url: string;
  kind: "picture" | "style" | "font" | "script" | "data";
  /** Whether it is one of the page's pictures. A tracking pixel is not. */
  counts: boolean;
  status: number;
  contentType: string;
  /** In hex, or "" if the asset could not be had. */
  bodyHash: string;
  /** Where its redirects end, or "" if there were none. */
  foundAt: string;
  reason: string;
}

/** A visitor may have got what the crawler did not. */
export const isUnseen = ({ bodyHash, status }: Asset): boolean => !bodyHash && status !== 404 && status !== 410;

export interface AssetLeaf {
  url: string;
  listHash: string;
  pictures: number;
  unseenPictures: number;
}

export function readAssetLeaf(value: Bytes): AssetLeaf {
  const next = fieldsOf(value, 4);
  return {
    url: next.text(),
    listHash: hex(next.bytes(HASH_BYTES)),
    pictures: next.number(),
    unseenPictures: next.number(),
  };
}

export function readAssets(list: Bytes): Asset[] {
  const entries = unpack(list);
  need(entries.length <= MAX_ENTRIES, "A1", "the crawler signed a list of assets that is too long");
  return entries.map((entry) => {
    const next = fieldsOf(entry, 8);
    const [url, kind, counts] = [next.text(), next.text(KINDS) as Asset["kind"], toNumber(next.bytes(1))];
    next.check(counts <= 1);
    const [status, contentType, bodyHash] = [next.number(), next.text(), next.hash()];
    return {
      url,
      kind,
      counts: counts === 1,
      status,
      contentType,
      bodyHash,
      foundAt: next.text(),
      reason: next.text(),
    };
  });
}
