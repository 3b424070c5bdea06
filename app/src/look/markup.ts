/**
 * Writes a parsed page out again, with its assets in place and without all that could run or load.
 *
 * Every "<" in the result starts a tag that is written here: there is none in a text, a value or a style, and there are
 * no comments. An element is cleaned by its name, in any namespace. So a browser that builds another tree from the
 * result still meets only clean tags.
 */

import { cleanAttributes } from "./attributes.ts";
import { sheetUrl, styleText } from "./css.ts";
import { decodeMarkup, mediaType } from "./decoding.ts";
import { childrenOf, escaped, findAll, parse, type Tag, VOID } from "./parsing.ts";
import { pictureSources, withoutRepeats } from "./pictures.ts";
import { assetUrl, fragmentOf, MAX_URL, NOTHING, type Place } from "./supply.ts";

/** Finished markup, or an element that is still to be written. */
type Part = string | Tag;

const MAX_DEPTH = 16;
const SPRITE_WEIGHT = 8;
const PLAIN_NAME = /^[a-z][\w:.-]*$/;
const SELECTOR = /(?<![^{}])[^{}@]+(?=\{)/g;
const NEVER_SHOWN = new Set("script base noembed noframes param track".split(" "));
const RENAMED = new Map(
  Object.entries({
    xmp: "pre",
    plaintext: "pre",
    listing: "pre",
    noscript: "x-noscript",
    applet: "span",
    "amp-img": "img",
    fencedframe: "iframe",
  }),
);
// It draws nothing, and keeps the place of an element for selectors such as :first-child.
const STAND_IN = "<template></template>";

export function writeDocument(source: string, outer: Place): string {
  const { root, base } = parse(source, outer.isXml);
  const named = assetUrl(outer.base, base);
  return new Writer({ ...outer, base: named && named.length <= MAX_URL ? named : outer.base }).write([root]);
}

function element(name: string, attributes: Map<string, string>, content: Part[] = []): Part[] {
  const start = `<${name}${Array.from(attributes, ([key, value]) => ` ${key}="${escaped(value)}"`).join("")}`;
  return VOID.has(name) ? [`${start}/>`] : [`${start}>`, ...content, `</${name}>`];
}

/** Of one tree in which ids are looked up: a document, or a shadow root. */
class Writer {
  private readonly place: Place;
  private readonly sprites = new Map<string, { prefix: string; markup: string }>();

  constructor(place: Place) {
    this.place = place;
  }

  write(parts: Part[]): string {
    const out: string[] = [];
    // A page may be nested more deeply than calls can be.
    const pending = parts.toReversed();
    for (let part = pending.pop(); part !== undefined; part = pending.pop()) {
      if (typeof part === "string") out.push(part);
      else for (const inner of this.expand(part).reverse()) pending.push(inner);
    }
    const sprites = Array.from(this.sprites.values(), ({ markup }) => markup).join("");
    if (sprites) out.push(`<svg style="position:absolute;width:0;height:0"><defs>${sprites}</defs></svg>`);
    return out.join("");
  }

  private content(tag: Tag): Part[] {
    return withoutRepeats(childrenOf(tag), this.place).flatMap((child): Part[] => {
      if (typeof child === "string") return [escaped(child)];
      // Any other name would end the head.
      return tag.name === "head" && child.name === "noscript" ? this.content(child) : [child];
    });
  }

  private expand(tag: Tag): Part[] {
    const { place } = this;
    const { supply, base } = place;
    const get = (key: string) => tag.attributes.get(key) ?? "";
    const href = tag.attributes.get("href") ?? tag.attributes.get("xlink:href");
    const name = RENAMED.get(tag.name) ?? (PLAIN_NAME.test(tag.name) ? tag.name : "span");
    if (NEVER_SHOWN.has(name) || /href/i.test(get("attributename"))) return [STAND_IN];
    if (place.hasStyles && tag.attributes.has("data-authcrawl-generated")) return [];
    const kept = cleanAttributes(tag.attributes, place);
    const setPicture = (key: string, reference: string) => {
      supply.expect(base, reference);
      if (reference) kept.set(key, supply.inline(base, reference) || NOTHING);
    };
    const miss = (reference: string, reason: "frame" | "video") =>
      supply.miss(assetUrl(base, reference) || place.url, reason);
    if (/^(?:body|table|thead|tbody|tfoot|tr|td|th)$/.test(name)) setPicture("background", get("background"));

    switch (name) {
      case "meta":
        return /^(?:viewport|color-scheme)$/i.test(get("name")) ? element(name, kept) : [STAND_IN];
      case "link":
        return this.link(get("rel").toLowerCase().split(/\s+/), get("href"), kept);
      case "style":
        return element(name, kept, [styleText(this.cssOf(tag), place)]);
      case "template": {
        if (!get("shadowrootmode") || !this.mayNest()) return [STAND_IN];
        return element(name, kept, [new Writer({ ...place, depth: place.depth + 1 }).write(this.content(tag))]);
      }
      case "object":
      case "embed": {
        const address = get(name === "object" ? "data" : "src");
        const type = supply.find(base, address)?.contentType ?? (get("type") || address.replace(/^data:/, ""));
        if (mediaType(type).startsWith("image/")) {
          setPicture("src", address);
          return element("img", kept);
        }
        if (address) miss(address, "frame");
        return element("span", kept, this.content(tag));
      }
      case "iframe":
      case "frame":
        kept.set("sandbox", "");
        if (!get("srcdoc") && assetUrl(base, get("src"))) miss(get("src"), "frame");
        if (get("srcdoc") && this.mayNest()) kept.set("srcdoc", this.framed(get("srcdoc"), get("src") || get("data")));
        return element(name, kept);
      case "video":
      case "audio":
        setPicture("poster", get("poster"));
        miss(get("src") || (findAll(tag, "source")[0]?.attributes.get("src") ?? ""), "video");
        return element(name, kept);
      case "form":
        kept.set("method", "dialog"); // which sends nothing
        break;
      case "canvas":
        supply.miss(place.url, "canvas");
        break;
      case "input":
      case "img":
      case "source":
        if (name === "input" && get("type").toLowerCase() !== "image") break;
        for (const [key, value] of pictureSources(tag, place)) kept.set(key, value);
        break;
      case "image":
      case "feimage":
        if (href?.startsWith("#")) kept.set("href", this.target(href, false));
        else setPicture("href", href ?? "");
        break;
      case "a":
      case "area":
        // It keeps the style of a link. A sandbox refuses to open the new window, so a click does nothing.
        if (href !== undefined) kept.set("href", "about:blank").set("target", "_blank");
        break;
      case "pre":
      case "textarea":
        // The parser drops a first line break.
        return element(name, kept, ["\n", ...this.content(tag)]);
      default:
        if (href) kept.set("href", this.target(href, name === "use"));
    }
    return element(name, kept, this.content(tag));
  }

  private mayNest(): boolean {
    if (this.place.depth >= MAX_DEPTH) this.place.supply.miss(this.place.url, "too_large");
    return this.place.depth < MAX_DEPTH;
  }

  private link(relations: string[], href: string, kept: Map<string, string>): Part[] {
    const { supply, base } = this.place;
    if (relations.includes("stylesheet")) {
      kept.set("rel", relations.includes("alternate") ? "alternate stylesheet" : "stylesheet");
      return element("link", kept.set("href", sheetUrl(href, this.place)));
    }
    const icon = relations.includes("icon") && supply.inline(base, href);
    return icon ? element("link", kept.set("rel", "icon").set("href", icon)) : [STAND_IN];
  }

  private cssOf(tag: Tag): string {
    const { supply, isXml, prefix } = this.place;
    const saved = supply.look.isRendering ? tag.attributes.get("data-authcrawl-css") : undefined;
    const texts = childrenOf(tag).filter((child) => typeof child === "string");
    let css = saved ?? texts.join("");
    if (isXml)
      css = css.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&quot;", '"').replaceAll("&amp;", "&");
    // A sprite's rules are for its own elements, each of which has this attribute.
    return prefix ? css.replace(SELECTOR, `:is($&)[data-${prefix}]`) : css;
  }

  private framed(source: string, address: string): string {
    const { supply, base, depth } = this.place;
    // In a rendering, this is the document that the frame had loaded.
    const url = (supply.look.isRendering && assetUrl(base, address).slice(0, MAX_URL)) || base;
    return writeDocument(source, { ...this.place, url, base: url, isXml: false, depth: depth + 1 });
  }

  /** What an SVG element refers to, as an id in this tree. Browsers take no sprite from a data: URL, so it is copied in. */
  private target(reference: string, mayBeSprite: boolean): string {
    const { supply, base, url, prefix } = this.place;
    const id = fragmentOf(reference).slice(1);
    if (reference.trim().startsWith("#") || [url, base].includes(assetUrl(base, reference))) return `#${prefix}${id}`;
    if (!mayBeSprite || prefix) return "#";
    supply.expect(base, reference);
    const asset = supply.find(base, reference);
    if (asset && !this.sprites.has(asset.url) && supply.admits(asset, SPRITE_WEIGHT)) {
      const own = `authcrawl-sprite-${this.sprites.size}-`;
      const { root } = parse(decodeMarkup(asset.body, asset.contentType), true);
      const inner = { ...this.place, base: asset.foundAt || asset.url, isXml: true, prefix: own };
      const markup = new Writer(inner).write(findAll(root, "svg").slice(0, 1));
      this.sprites.set(asset.url, { prefix: own, markup });
    }
    const sprite = asset && this.sprites.get(asset.url);
    return sprite ? `#${sprite.prefix}${id}` : "#";
  }
}
