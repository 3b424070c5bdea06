/** The verified assets of one look, how much room they have taken, and what is missing. */

import type { Asset } from "../snapshot/assets.ts";
import { canonicalUrl } from "../text/urls.ts";
import { phrase, phraseNamed } from "../vocabulary.ts";
import { mediaType } from "./decoding.ts";

export interface Look {
  url: string;
  document: Uint8Array;
  /** Of the page's body. */
  contentType: string;
  isRendering: boolean;
  /** Null where the snapshot has no list for the page. */
  assets: readonly Asset[] | null;
  /** By their hashes, in hex. */
  bodies: ReadonlyMap<string, Uint8Array>;
}

export interface Missing {
  url: string;
  reason: string;
}

type Reason =
  "not_listed" | "no_list" | "not_css" | "too_large" | "frame" | "canvas" | "quirks" | "video" | "not_drawable";

/** It loads at once, and is neither a picture nor a font. */
export const NOTHING = "data:,";
export const MAX_URL = 4_096;
const SHOWN_TYPES = /^image\/(?:svg\+xml|a?png|jpeg|gif|webp|avif|bmp|x-icon)$/;

export const isInline = (reference: string): boolean => /^[\0- ]*data:/i.test(reference);
export const fragmentOf = (reference: string): string => /#[^\s"'<>\\]*/.exec(reference)?.[0] ?? "";

/** The address under which a list has the asset, or "" if the reference names none on the web. */
export function assetUrl(base: string, reference: string): string {
  try {
    const url = /^\s*(?:#|$)/.test(reference) ? "" : new URL(reference, base).href;
    return /^https?:/.test(url) ? canonicalUrl(url) : "";
  } catch {
    return "";
  }
}

/** The type is never one that a browser could take for a page. Pictures and fonts are known by their bytes. */
export function dataUrl(body: Uint8Array, contentType: string): string {
  const type = mediaType(contentType);
  let binary = "";
  for (let i = 0; i < body.length; i += 2 ** 13) binary += String.fromCharCode(...body.subarray(i, i + 2 ** 13));
  return `data:${SHOWN_TYPES.test(type) ? type : "application/octet-stream"};base64,${btoa(binary)}`;
}

export class Supply {
  readonly look: Look;
  readonly missing = new Map<string, Missing>();
  private readonly listed = new Map<string, Asset>();
  private readonly used = new Set<string>();
  // In bytes. Repeats have room of their own, so that they cannot crowd out an asset's first use.
  private readonly room = { first: 2 ** 27, repeated: 2 ** 25, attributes: 2 ** 27 };

  constructor(look: Look) {
    this.look = look;
    for (const asset of look.assets ?? []) {
      if (asset.kind === "script" || asset.kind === "data") continue;
      if (!this.listed.get(asset.url)?.bodyHash) this.listed.set(asset.url, asset);
      if (!asset.bodyHash) this.note(asset.url || look.url, phrase("missing_not_had", { reason: asset.reason }));
    }
  }

  miss(url: string, reason: Reason): void {
    this.note(url.slice(0, MAX_URL), phraseNamed(`missing_${reason}`));
  }

  /** Notes a reference that the list lacks. An entry without bytes has been noted already. */
  expect(base: string, reference: string): void {
    const url = assetUrl(base, reference);
    if (isInline(reference) || /^\s*(?:#|$)/.test(reference) || (url && this.listed.has(url))) return;
    this.miss(url || reference.trim(), this.look.assets ? "not_listed" : "no_list");
  }

  find(base: string, reference: string): (Asset & { body: Uint8Array }) | undefined {
    const asset = this.listed.get(assetUrl(base, reference));
    const body = asset && this.look.bodies.get(asset.bodyHash);
    return body && { ...asset, body };
  }

  /** Whether there is room to put the asset in once more. `weight` is for those that are slow to read. */
  admits(asset: Asset & { body: Uint8Array }, weight = 1): boolean {
    const isRepeat = this.used.has(asset.bodyHash);
    this.used.add(asset.bodyHash);
    const size = asset.body.length + 200;
    return isRepeat ? this.spend(asset.url, size * weight) : this.spend(asset.url, size, "first");
  }

  spend(url: string, size: number, from: "first" | "repeated" | "attributes" = "repeated"): boolean {
    const fits = size <= this.room[from];
    if (fits) this.room[from] -= size;
    else this.miss(url, "too_large");
    return fits;
  }

  /** A picture or a font as a data: URL, or "". */
  inline(base: string, reference: string): string {
    if (isInline(reference)) return reference;
    const asset = this.find(base, reference);
    return asset && this.admits(asset) ? dataUrl(asset.body, asset.contentType) + fragmentOf(reference) : "";
  }

  private note(url: string, reason: string): void {
    this.missing.set(`${url} ${reason}`, { url, reason });
  }
}

/** Where markup or CSS stands. */
export interface Place {
  supply: Supply;
  /** Of the document. */
  url: string;
  /** From which relative addresses start. */
  base: string;
  /** Only a page without a doctype may use a style sheet that was served as something else. */
  hasDoctype: boolean;
  isXml: boolean;
  /** Whether it is a rendering whose styles will generate their text again. */
  hasStyles: boolean;
  /** How many frames and shadow roots are around it. */
  depth: number;
  /** In a sprite, what is put before each id to keep it apart from the page's. */
  prefix: string;
}
