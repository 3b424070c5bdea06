// One frame as plain HTML, in the order in which a reader sees it. `inner` pairs each frame in it with its HTML.
(inner) => {
  const hooks = window[Symbol.for("authcrawl")];
  const { CSSStyleSheet, Element, Map, Node, Set, URL, getComputedStyle } = hooks?.builtIn ?? window;

  const names = (list) => new Set(list.split(" "));
  // What these held when they were served is read from the served bytes.
  const LEFT_OUT = names("script noscript template noframes noembed");
  const VOID = names("area base br col embed hr img input link meta param source track wbr");
  // The parser would read the content of these in another way, or drop it.
  const RENAMED = new Map([["xmp", "pre"], ["plaintext", "pre"], ["frameset", "div"], ["frame", "iframe"]]);
  const ADDRESSES = names("href src data");
  const UNSHOWN_VALUES = names("hidden password file");
  const NEVER_UNSEEN = names("head option optgroup");
  const UNSEEN = 'data-authcrawl-unseen=""';
  const SLIDES = /(?<![a-z])(?:carousel|slideshow|swiper|slick|splide|glide|flickity|flexslider)(?![a-z])/i;
  const EMPTY_SHAPE = /^inset\((?:[5-9]\d|100)%\)|^inset\(.*\b100%|^circle\(0(?:px|%)[ )]|^polygon\((?:0(?:px|%)[ ,)]+)+$/;
  const BULLET = /^(?:disc|circle|square|disclosure-.*|".*)$/s;
  const FAR_PIXELS = 200;

  const framed = new Map(inner);
  const shown = hooks?.shown ?? new Set();
  const animated = new Set(hooks?.animations().map((animation) => animation.effect.target));
  const isRightToLeft = document.body && getComputedStyle(document.body).direction === "rtl";
  const frames = [];
  const routes = new Set();
  const out = ["<!doctype html>"];

  const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const quoted = (text) => escaped(text).replaceAll('"', "&quot;");
  const withoutFragment = (address) => address.split("#")[0];

  // A frame's addresses must not be resolved against its parent's. Those of blobs are random.
  function absolute(address) {
    if (!URL.canParse(address, document.baseURI)) return address;
    const url = new URL(address, document.baseURI);
    return url.protocol === "blob:" ? "blob:" : url.href;
  }

  function markerOf(item, style) {
    const isReplaced = style.listStyleImage !== "none" || !/^normal$|counters?\(list-item/.test(getComputedStyle(item, "::marker").content);
    return isReplaced || !style.display.includes("list-item") ? "none" : style.listStyleType;
  }

  function attributes(element, style) {
    const found = new Map();
    for (const { name, value } of element.attributes) {
      if (/^[^\s"'<>/=]+$/.test(name) && !/^(?:nonce$|data-authcrawl-)/i.test(name)) {
        found.set(name, ADDRESSES.has(name) && value ? absolute(value) : value);
      }
    }
    if (element.localName === "input") found.set("value", UNSHOWN_VALUES.has(element.type) ? "" : element.value);
    const reflect = (name, holds) => (holds ? found.set(name, "") : found.delete(name));
    if (element.localName === "input") reflect("checked", element.checked);
    if (element.localName === "option") reflect("selected", element.selected);
    if (element.localName === "li" && !BULLET.test(markerOf(element, style))) found.set("data-authcrawl-list", markerOf(element, style));
    reflect("data-authcrawl-styles", element === document.documentElement);
    reflect("data-authcrawl-struck", style.textDecorationLine.includes("line-through"));
    if (shown.has(element)) found.delete("hidden");
    else if (style.display === "none" && document.body?.contains(element)) found.set("hidden", "");
    if (framed.get(element)) {
      found.set("srcdoc", framed.get(element));
      frames.push(withoutFragment(found.get("src") ?? found.get("data") ?? ""));
    }
    const link = found.get("href") ?? "";
    if (/#[!/]/.test(link) && withoutFragment(link) === withoutFragment(location.href)) {
      routes.add(link.slice(link.indexOf("#")));
    }
    return [...found].map(([name, value]) => ` ${name}="${quoted(value)}"`).join("");
  }

  // The strings in a computed `content`. Icons and bullets have no letter or digit.
  function generated(element, pseudo) {
    const content = getComputedStyle(element, pseudo).content;
    if (!content.includes('"')) return "";
    let text = "";
    for (const [, url, string] of content.matchAll(/(url\()?"((?:[^"\\]|\\.)*)"/gs)) {
      if (!url) text += string.replace(/\\([0-9a-f]{1,6} ?)|\\(.)/gs, (_, control, plain) => plain ?? " ");
    }
    return /[\p{L}\p{N}]/u.test(text) ? `<span data-authcrawl-generated="">${escaped(text)}</span>` : "";
  }

  // Scripts may add rules that the element's text lacks. That text is kept if they did not, since writing rules out loses some.
  function cssOf(sheet) {
    const written = sheet.ownerNode?.textContent ?? "";
    const rules = [...sheet.cssRules];
    const parsed = new CSSStyleSheet();
    parsed.replaceSync(written);
    const isAsWritten = written && parsed.cssRules.length === rules.filter((rule) => !rule.href).length;
    return isAsWritten ? written : rules.map((rule) => rule.cssText).join("\n");
  }

  // The rules stand in an attribute, where they add no words. Those of a shadow root must not reach the page around it.
  function styleElement(sheet, isInShadow) {
    if (!sheet || sheet.disabled) return "";
    const css = isInShadow ? `@scope{${cssOf(sheet).replace(/:host\((.*?)\)/g, ":scope:is($1)").replace(/:host(?![\w-])/g, ":scope")}}` : cssOf(sheet);
    const media = sheet.media.mediaText ? ` media="${quoted(sheet.media.mediaText)}"` : "";
    return `<style${media} data-authcrawl-css="${quoted(css)}"></style>`;
  }

  function adoptedStyles(element) {
    const root = element === document.body ? document : (element.shadowRoot ?? hooks?.shadowRoots.get(element));
    return [...(root?.adoptedStyleSheets ?? [])].map((sheet) => styleElement(sheet, root !== document)).join("");
  }

  function children(element) {
    if (element.localName === "textarea") return [escaped(element.value ?? "")];
    if (element.localName === "iframe") return [];
    const assigned = element.localName === "slot" ? element.assignedNodes?.() : null;
    const root = element.shadowRoot ?? hooks?.shadowRoots.get(element);
    return [...(assigned?.length ? assigned : (root ?? element).childNodes)];
  }

  // Nothing of the box is drawn, and no descendant can undo that.
  function isBlanked(style) {
    const [top, right, bottom, left] = style.clip.match(/-?[\d.]+|auto/g)?.map(Number) ?? [];
    const isCut = /absolute|fixed/.test(style.position) && (bottom - top <= 1 || right - left <= 1);
    const isSkipped = style.contentVisibility === "hidden" && !/^(inline|contents)$/.test(style.display);
    return style.display === "none" || isCut || isSkipped || EMPTY_SHAPE.test(style.clipPath);
  }

  // How an element is shown, given how its parent is. `x` and `y` are how far its ancestors are scrolled.
  function sightOf(element, name, style, parent) {
    if (parent.isExempt || NEVER_UNSEEN.has(name)) return { ...parent, isExempt: true };
    const wasShown = shown.has(element);
    const sight = { ...parent, isBlank: parent.isBlank || (isBlanked(style) && !wasShown) };
    // Which slide is up depends on the moment, and a visitor is shown each in turn.
    const kind = ["class", "aria-roledescription"].map((key) => Element.prototype.getAttribute.call(element, key));
    if (!parent.isBlank && name !== "body" && name !== "html" && SLIDES.test(kind.join(" "))) {
      return { ...parent, isExempt: true, isUnseen: false };
    }
    if (sight.isBlank) return { ...sight, isUnseen: true };

    const isAnimated = animated.has(element);
    const isOutOfFlow = style.position === "fixed" || (style.position === "absolute" && !parent.isPositioned);
    if (isOutOfFlow) sight.isSqueezed = false;
    const [box] = Element.prototype.getClientRects.call(element);
    if (box && !isAnimated && name !== "body" && name !== "html") {
      const clips = (overflow, size) => size <= 1 && overflow !== "visible" && style.display !== "inline";
      const isFlat = (style.transform !== "none" || style.scale !== "none") && !box.width && !box.height;
      if (!wasShown && !sight.isSqueezed && (isFlat || clips(style.overflowX, box.width) || clips(style.overflowY, box.height))) {
        sight.isSqueezed = true;
        sight.isPositioned = false;
      }
      const [near, far] = isRightToLeft ? [innerWidth - box.left - parent.x, innerWidth - box.right - parent.x] : [box.right + parent.x, box.left + parent.x];
      sight.isAway = (near <= 0 && far < -FAR_PIXELS) || (box.bottom + parent.y <= 0 && box.top + parent.y < -FAR_PIXELS);
      sight.x += Reflect.get(Element.prototype, "scrollLeft", element);
      sight.y += Reflect.get(Element.prototype, "scrollTop", element);
    }
    sight.isPositioned ||= style.position !== "static" || style.transform !== "none";
    sight.isClear ||= style.opacity === "0" && !isAnimated && !wasShown;
    sight.isAnimated ||= isAnimated;

    const isTiny = Number.parseFloat(style.fontSize) < 1 || Number.parseFloat(style.textIndent) < -FAR_PIXELS;
    const isLost = sight.isSqueezed || sight.isAway || isTiny;
    const isFaded = sight.isClear || (style.visibility !== "visible" && !sight.isAnimated);
    sight.isUnseen = !wasShown && (isLost || isFaded);
    if (!sight.isUnseen) shown.add(element);
    else if (!isLost) hooks?.faded.add(element);
    return sight;
  }

  // Places in `out` where a tag may take the mark of unseen text, each with what it then becomes.
  const marks = [];
  let shownElements = 0;

  function writeText(markup, sight) {
    if (sight.isUnseen && markup.trim()) marks.push([out.length, `<span ${UNSEEN}>${markup}</span>`]);
    out.push(markup);
  }

  // Returns what is to be written next.
  function writeElement(element, parent) {
    // Not element.localName: a form's fields hide its properties of the same name.
    const name = Reflect.get(Element.prototype, "localName", element);
    if (name === "style") out.push(styleElement(element.sheet, element.getRootNode() !== document));
    if (name === "style" || LEFT_OUT.has(name)) return [];
    const tag = framed.get(element) ? "iframe" : (RENAMED.get(name) ?? name);
    const style = getComputedStyle(element);
    const sight = sightOf(element, name, style, parent);
    const start = `<${tag}${attributes(element, style)}`;
    const before = { place: out.length, marks: marks.length, shownElements };
    shownElements += !sight.isUnseen;
    out.push(`${start}>`);
    const end = () => {
      if (!VOID.has(tag)) out.push(`${adoptedStyles(element)}</${tag}>`);
      // A descendant may be shown all the same. Then only the text around it is marked.
      if (shownElements > before.shownElements) return;
      marks.length = before.marks;
      marks.push([before.place, `${start} ${UNSEEN}>`]);
    };
    if (VOID.has(tag)) return [end];
    const inside = tag === "iframe" ? [] : children(element);
    if (style.display !== "none") {
      inside.unshift(style.display === "list-item" ? generated(element, "::marker") : "", generated(element, "::before"));
      inside.push(generated(element, "::after"));
    }
    return [...inside.map((part) => () => write(part, sight)), end];
  }

  function write(part, sight) {
    if (part instanceof Element) return writeElement(part, sight);
    if (typeof part === "string") writeText(part, sight);
    else if (part.nodeType === Node.TEXT_NODE || part.nodeType === Node.CDATA_SECTION_NODE) writeText(escaped(part.data), sight);
  }

  // Steps still to be taken, the next one last. A page may be nested more deeply than calls can be.
  const isText = /^text\/|xml$|json$/.test(document.contentType) && location.protocol !== "chrome-error:";
  const pending = isText && document.documentElement ? [() => write(document.documentElement, { x: scrollX, y: scrollY })] : [];
  while (pending.length) for (const step of pending.pop()()?.reverse() ?? []) pending.push(step);
  for (const [place, markup] of marks) out[place] = markup;

  const text = isText ? (document.body?.innerText ?? "") : "";
  return { html: isText ? out.join("") : "", text, frames, routes: [...routes], links: hooks?.opened ?? [], serviceWorker: hooks?.serviceWorker ?? {} };
}
