/** The sources of a picture: `src`, `srcset`, and the attributes from which scripts would fill those in. */

import { quoted } from "./css.ts";
import { findAll, type Tag } from "./parsing.ts";
import { assetUrl, isInline, NOTHING, type Place } from "./supply.ts";

type Attributes = Map<string, string>;
type Candidate = [address: string, descriptor: string];

const LAZY = /^(?:data-(?:.*src(?:set)?(?:-.*)?|original(?:-?set)?|lazy|url|echo)|.+-src(?:set)?)$/;
// Under other names there may be a picture for zooming or for errors, which must not replace a real one.
const SURELY_LAZY = /^data-(?:(?:lazy-?)?src(?:set)?|original(?:-?set)?|lazy|echo)$/;
const LAZY_BACKGROUNDS = ["data-bg", "data-background", "data-background-image", "data-bg-image"];
// An address in a `srcset` ends at white space, and so may hold commas.
const CANDIDATE = /([^\s,](?:\S*[^\s,])?)(?:,+(?=\s|$)|((?:\([^)]*\)?|[^,(])*))/g;
const WINDOW_PIXELS = 1280;
const PIXELS: Record<string, number> = { px: 1, em: 16, rem: 16, vw: WINDOW_PIXELS / 100 };

const candidates = (srcset: string): Candidate[] =>
  Array.from(srcset.matchAll(CANDIDATE), ([, address = "", descriptor = ""]) => [address, descriptor.trim()]);

function lazySources(attributes: Attributes, { supply }: Place): { src: string; srcset: string } {
  const isBlank = !attributes.get("srcset") && isInline(attributes.get("src") || NOTHING);
  const names = [...attributes.keys()].filter((name) => LAZY.test(name) && attributes.get(name));
  const sure = names.filter((name) => SURELY_LAZY.test(name));
  // In a rendering, the scripts have done their work.
  const usable = isBlank ? [...sure, ...names] : supply.look.isRendering ? [] : sure;
  const first = (isSet: boolean) => attributes.get(usable.find((name) => name.includes("set") === isSet) ?? "") ?? "";
  return { src: first(false), srcset: first(true) };
}

/** The `src` and `srcset` for an `img`, a `source` or an `input`. */
export function pictureSources({ name, attributes }: Tag, place: Place): Attributes {
  const { supply, base } = place;
  const isHad = (address: string) => isInline(address) || supply.find(base, address) !== undefined;
  const plain = { src: attributes.get("src") ?? "", srcset: attributes.get("srcset") ?? "" };
  for (const { src, srcset } of [lazySources(attributes, place), plain]) {
    const all = candidates(srcset);
    const had = all.filter(([address]) => isHad(address));
    if (!had.length && !isHad(src)) {
      // A browser loads only one source of a picture.
      if (name !== "source" || !supply.look.isRendering) supply.expect(base, src || (all[0]?.[0] ?? ""));
      continue;
    }
    const set = forOrdinaryScreen(had, attributes.get("sizes") ?? "", isHad(src)).flatMap(([address, descriptor]) => {
      const url = supply.inline(base, address);
      return url ? [`${url} ${descriptor}`] : [];
    });
    const sources = { src: supply.inline(base, src), srcset: set.join(", ") };
    // With no room for either, the picture is shown as broken.
    if (!sources.src && !sources.srcset) break;
    return new Map(Object.entries(sources).filter(([, value]) => value));
  }
  return new Map(plain.src || plain.srcset ? [["src", NOTHING]] : []);
}

/** Among data: URLs Chromium takes the largest on any screen. So leave out those that an ordinary one would not take. */
function forOrdinaryScreen(had: Candidate[], sizes: string, hasSrc: boolean): Candidate[] {
  const valid = had.filter(([, descriptor]) => /^(?:\d+w|(?:\d+|\d*\.\d+)x|)$/.test(descriptor));
  const width = widthInWindow(sizes) || WINDOW_PIXELS;
  const density = ([, descriptor]: Candidate) =>
    Number(descriptor.slice(0, -1) || 1) / (descriptor.endsWith("w") ? width : 1);
  const srcCounts = hasSrc && !valid.some(([, descriptor]) => descriptor.endsWith("w"));
  const enough = valid.map(density).reduce((a, b) => (b >= 1 ? Math.min(a, b) : a), srcCounts ? 1 : Infinity);
  return valid.filter((candidate) => density(candidate) <= enough);
}

/** By the first entry whose terms an ordinary window meets, or 0 if that is no plain length. */
function widthInWindow(sizes: string): number {
  const pixels = (number = "0", unit = "") => Number(number) * (PIXELS[unit] ?? 0);
  const holds = (entry: string) =>
    entry
      .matchAll(/(min|max)-width\s*:\s*(\d+(?:\.\d+)?)(px|r?em|vw)/g)
      .every(([, bound, number, unit]) => (pixels(number, unit) - WINDOW_PIXELS) * (bound === "max" ? 1 : -1) >= 0);
  const chosen = sizes.split(",").find((entry) => entry.trim() !== "auto" && holds(entry)) ?? "";
  const [, number, unit] = /(?<![\d.])(\d+(?:\.\d+)?)(px|r?em|vw)\s*$/.exec(chosen) ?? [];
  return pixels(number, unit);
}

/** A declaration for the background that a script would give the element, or "". */
export function lazyBackground(attributes: Attributes, { supply, base }: Place): string {
  const written = LAZY_BACKGROUNDS.map((name) => attributes.get(name)).find(Boolean) ?? "";
  const address = written.trim().replace(/^url\(["']?|["']?\)$/g, "");
  const url = supply.find(base, address) && supply.inline(base, address);
  return url ? `;background-image:url(${quoted(url)})` : "";
}

/** Without the lazy pictures that a `noscript` beside them repeats. */
export function withoutRepeats(children: (Tag | string)[], place: Place): (Tag | string)[] {
  const urls = (src: string, srcset: string) =>
    [src, ...candidates(srcset).map(([address]) => address)].map((each) => assetUrl(place.base, each)).filter(Boolean);
  const shown = new Set(
    children
      .flatMap((child) => (typeof child !== "string" && child.name === "noscript" ? findAll(child, "img") : []))
      .flatMap(({ attributes }) => urls(attributes.get("src") ?? "", attributes.get("srcset") ?? "")),
  );
  const isRepeated = ({ attributes }: Tag) => {
    const { src, srcset } = lazySources(attributes, place);
    return urls(src, srcset).some((url) => shown.has(url));
  };
  return children.filter((child) => {
    if (!shown.size || typeof child === "string") return true;
    return !(child.name === "picture" ? findAll(child, "img") : child.name === "img" ? [child] : []).some(isRepeated);
  });
}
