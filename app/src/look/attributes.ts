/** An element's attributes, without any that could run a script or make a request. */

import { MOVED, rewriteCss } from "./css.ts";
import { lazyBackground } from "./pictures.ts";
import type { Place } from "./supply.ts";

const PLAIN_NAME = /^[a-z_][\w:.-]*$/;
// Where a look needs one of these, it writes its own.
const DROPPED = new RegExp(
  "^(?:on.*|(?:.*:)?(?:href|base)|src|srcset|srcdoc|imagesrcset|lowsrc|dynsrc|attributionsrc|data|poster|background" +
    "|action|formaction|formmethod|target|formtarget|ping|download|manifest|codebase|archive|integrity" +
    "|crossorigin|http-equiv|charset|sandbox|allow|csp|autofocus|autoplay|data-authcrawl-css)$",
);
// SVG reads these as CSS too.
const HOLDS_CSS = /^(?:style|fill|stroke|filter|mask|clip-path|marker(?:-.*)?|cursor|from|to|by|values)$/;
const MAX_MOVED = 2_000;

export function cleanAttributes(written: Map<string, string>, place: Place): Map<string, string> {
  const kept = new Map<string, string>();
  // The parser copies an unclosed element such as <b>, with its attributes, into each later paragraph.
  const size = written.entries().reduce((sum, [name, value]) => sum + name.length + value.length, 0);
  if (!place.supply.spend(place.url, size, "attributes")) return kept;
  for (const [name, value] of written) {
    if (/^[\0- ]*javascript:/i.test(value.replace(/[\t\n\r]/g, "")) && !/^(?:alt|title|value)$/.test(name)) continue;
    const moved = MOVED.get(name);
    if (moved) kept.set(moved, value.slice(0, MAX_MOVED));
    if (!PLAIN_NAME.test(name) || DROPPED.test(name)) continue;
    if (HOLDS_CSS.test(name) && value.includes("(")) kept.set(name, rewriteCss(value, place));
    else if (name === "id") kept.set(name, place.prefix + value);
    // Style sheets hide a lazy picture until a script has changed this class.
    else if (name === "class") kept.set(name, value.replace(/(?<!\S)lazyload(?!\S)/, "lazyloaded"));
    else kept.set(name, value);
  }
  if (place.prefix) kept.set(`data-${place.prefix}`, "");
  const background = lazyBackground(written, place);
  if (background) kept.set("style", (kept.get("style") ?? "") + background);
  return kept;
}
