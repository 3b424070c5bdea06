/** CSS with a data: URL in place of each address. Imports stay imports, so the browser keeps their order and terms. */

import { type CSSToken, TokenType, tokenizer } from "@csstools/css-tokenizer";
import { utf8 } from "../base/bytes.ts";
import { percentDecoded, percentEncoded } from "../text/urls.ts";
import { decodeCss, mediaType } from "./decoding.ts";
import { isInline, NOTHING, type Place } from "./supply.ts";

/** A look changes these attributes. It keeps each under another name, for selectors to match. */
export const MOVED = new Map(["href", "src", "target"].map((name) => [name, `data-${name}-was`]));

const MAX_IMPORT_DEPTH = 8;
const SHEET_WEIGHT = 8;
const EMPTY_SHEET = "data:text/css,";
const TAKES_STRINGS = /^(?:url|(?:-webkit-)?image-set)\($/;

export const quoted = (text: string): string =>
  `"${text.replace(/["\\\n\r\f]/g, (found) => `\\${found.charCodeAt(0).toString(16)} `)}"`;

/** `chain` has the style sheets that import this CSS, and its own. */
export function rewriteCss(css: string, place: Place, chain: string[] = []): string {
  const out: string[] = [];
  const open: { by: string; rule: string }[] = []; // the brackets, functions and blocks around the token
  let rule: string | undefined; // the at-rule that is being read, or "" for any other statement
  let previous: CSSToken | undefined;
  for (const tokens = tokenizer({ css }); !tokens.endOfFile(); ) {
    const token = tokens.nextToken();
    const [type, text] = token;
    if (type === TokenType.Whitespace || type === TokenType.Comment) {
      out.push(text);
      continue;
    }
    const value = token[4] && "value" in token[4] ? `${token[4].value}` : "";
    const around = open.at(-1) ?? { by: "", rule: "" };
    rule ??= type === TokenType.AtKeyword ? value.toLowerCase() : "";
    const isString = type === TokenType.String;
    const isAddress = type === TokenType.URL || (isString && TAKES_STRINGS.test(around.by));
    let address: string | undefined;
    if (rule === "import" && (isAddress || (isString && previous?.[0] === TokenType.AtKeyword))) {
      address = sheetUrl(value, place, chain);
    } else if (isAddress && !rule) {
      address = assetIn(value, place, around.rule === "font-face");
    }
    const namesAttribute = type === TokenType.Ident && /^(?:\[|attr\()$/i.test(previous?.[1] ?? "");
    if (address !== undefined) out.push(isString ? quoted(address) : `url(${quoted(address)})`);
    else out.push((namesAttribute && MOVED.get(value.toLowerCase())) || text);

    if (type === TokenType.Function) open.push({ by: `${value.toLowerCase()}(`, rule: around.rule });
    else if (/^[([{]$/.test(text)) open.push({ by: text, rule });
    else if (/^[)\]}]$/.test(text)) open.pop();
    if (/^(?:[;{}]|<!-{2}|-{2}>)$/.test(text)) rule = undefined;
    previous = token;
  }
  return out.join("");
}

function assetIn(reference: string, { supply, base, prefix }: Place, isFont: boolean): string {
  if (reference.startsWith("#")) return `#${prefix}${reference.slice(1)}`;
  // A font has spare formats, and a browser loads only those pictures of a style sheet that it shows.
  if (!isFont && !supply.look.isRendering) supply.expect(base, reference);
  return supply.inline(base, reference) || NOTHING;
}

/** The style sheet that a link or an import names, as a data: URL. */
export function sheetUrl(reference: string, place: Place, chain: string[] = []): string {
  const { supply, base } = place;
  supply.expect(base, reference);
  const asset = supply.find(base, reference);
  const sheet = asset ?? inlineSheet(reference);
  const url = asset?.url ?? place.url;
  if (!sheet || (asset && chain.includes(url))) return EMPTY_SHEET;
  if (place.hasDoctype && !["text/css", ""].includes(mediaType(sheet.contentType))) {
    supply.miss(url, "not_css");
  } else if (chain.length >= MAX_IMPORT_DEPTH) {
    supply.miss(url, "too_large");
  } else if (!asset || supply.admits(asset, SHEET_WEIGHT)) {
    const inner = { ...place, base: asset ? asset.foundAt || url : base };
    return cssUrl(rewriteCss(decodeCss(sheet.body, sheet.contentType), inner, [...chain, url]), url, place);
  }
  return EMPTY_SHEET;
}

function inlineSheet(reference: string): { body: Uint8Array; contentType: string } | undefined {
  const [, contentType = "", data = ""] = (isInline(reference) && /:([^,]*),([^#]*)/.exec(reference)) || [];
  try {
    const body = /;\s*base64$/i.test(contentType)
      ? Uint8Array.from(atob(decodeURIComponent(data)), (character) => character.charCodeAt(0))
      : percentDecoded(data);
    return data ? { body, contentType } : undefined;
  } catch {
    return undefined;
  }
}

/** Not in base64, by which every picture would grow again at each import. */
function cssUrl(css: string, url: string, { supply }: Place): string {
  const encoded = css.replace(/[^\w+/=,;:.~-]+/g, (found) => percentEncoded(utf8(found), /\w/));
  return supply.spend(url, encoded.length - css.length) ? `data:text/css;charset=utf-8,${encoded}` : EMPTY_SHEET;
}

/** The content of a style element. It has no "<" or "&", and so means the same however it is parsed. */
export function styleText(css: string, place: Place): string {
  const text = rewriteCss(css, place);
  return /[<&]/.test(text) ? `@import "${cssUrl(text, place.url, place)}";` : text;
}
