/**
 * A2: a verified look as one HTML document that runs no script and makes no request.
 *
 * It is meant for `<iframe sandbox srcdoc>`. Such a frame also obeys the policy of the page around it, which must
 * therefore allow what POLICY allows.
 */

import { decodeMarkup, decodeText, mediaType } from "./decoding.ts";
import { writeDocument } from "./markup.ts";
import { escaped, hasQuirks } from "./parsing.ts";
import { dataUrl, type Look, type Missing, Supply } from "./supply.ts";

export type { Look, Missing };

const POLICY =
  "default-src 'none'; img-src data:; font-src data:; style-src data: 'unsafe-inline'; base-uri 'none'; form-action 'none'";
const HEAD = `<meta http-equiv="Content-Security-Policy" content="${POLICY}"><meta charset="utf-8">`;
const STANDARD = "<!doctype html>";
// A srcdoc frame never has the quirks of old browsers, whatever its doctype. A style can stand in for the plainest.
const QUIRKS =
  "<style>@layer{table{font-size:initial;font-weight:initial;line-height:initial;text-align:initial}}</style>";
// The last branch takes whatever ends the search.
const PROLOGUE = /\s+|<!-{2}.*?-{2}>|<\?[^>]*>|(<!doctype[ -;=?-~\t\r\n]{0,300}>)|(.)/gis;

export function drawLook(look: Look): { html: string; missing: Missing[] } {
  const supply = new Supply(look);
  const source = sourceOf(look, supply);
  const isXml = !look.isRendering && mediaType(look.contentType) === "application/xhtml+xml";
  const doctype = isXml ? STANDARD : source.matchAll(PROLOGUE).find((found) => found[1] ?? found[2])?.[1];
  const hasStyles = look.isRendering && (look.assets !== null || source.includes("data-authcrawl-css"));
  const { url } = look;
  const place = { supply, url, base: url, hasDoctype: Boolean(doctype), isXml, hasStyles, depth: 0, prefix: "" };
  const isQuirky = hasQuirks(doctype ?? "");
  if (isQuirky) supply.miss(url, "quirks");
  const html = (doctype ?? "") + HEAD + (isQuirky ? QUIRKS : "") + writeDocument(source, place);
  return { html, missing: [...supply.missing.values()] };
}

/** The document as HTML, which is yet to be cleaned. */
function sourceOf({ url, document, contentType, isRendering }: Look, supply: Supply): string {
  const asText = (text: string) =>
    `${STANDARD}<pre style="white-space:pre-wrap;overflow-wrap:break-word">\n${escaped(text)}`;
  if (isRendering) {
    const view = firstView(document);
    if (view) return view.html || asText(view.text);
  } else {
    const type = mediaType(contentType);
    const start = new TextDecoder().decode(document.subarray(0, 512));
    if (/^(?:text\/html|application\/xhtml\+xml)$/.test(type) || (!type && /^\s*</.test(start))) {
      return decodeMarkup(document, contentType);
    }
    if (/^image\/(?!tiff)/.test(type))
      return `${STANDARD}<img src="${dataUrl(document, type)}" style="max-width:100%">`;
    if (/^text\/(?!rtf)|^application\/(?:.*\+)?(?:json|xml)$/.test(type))
      return asText(decodeText(document, contentType));
  }
  supply.miss(url, "not_drawable");
  return STANDARD;
}

function firstView(rendering: Uint8Array): { html: string; text: string } | undefined {
  try {
    const { html, text } = JSON.parse(new TextDecoder().decode(rendering)).views[0];
    return typeof html === "string" && typeof text === "string" ? { html, text } : undefined;
  } catch {
    return undefined;
  }
}
