// One frame as plain HTML, in the order in which a reader sees it. `inner` pairs each frame in it with its HTML.
(inner) => {
  const hooks = window[Symbol.for("authcrawl")];
  const { Element, Map, Node, Set, URL, getComputedStyle } = hooks?.builtIn ?? window;

  const names = (list) => new Set(list.split(" "));
  // What these held when they were served is read from the served bytes.
  const LEFT_OUT = names("script style noscript template noframes noembed");
  const VOID = names("area base br col embed hr img input link meta param source track wbr");
  // The parser would read the content of these in another way, or drop it.
  const RENAMED = new Map([["xmp", "pre"], ["plaintext", "pre"], ["frameset", "div"], ["frame", "iframe"]]);
  const ADDRESSES = names("href src data");
  const UNSHOWN_VALUES = names("hidden password file");

  const framed = new Map(inner);
  const frames = [];
  const routes = new Set();
  const out = ["<!doctype html>"];

  const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const withoutFragment = (address) => address.split("#")[0];

  // A frame's addresses must not be resolved against its parent's. Those of blobs are random.
  function absolute(address) {
    if (!URL.canParse(address, document.baseURI)) return address;
    const url = new URL(address, document.baseURI);
    return url.protocol === "blob:" ? "blob:" : url.href;
  }

  function attributes(element, style) {
    const found = new Map();
    for (const { name, value } of element.attributes) {
      if (/^[^\s"'<>/=]+$/.test(name) && name !== "nonce") {
        found.set(name, ADDRESSES.has(name) && value ? absolute(value) : value);
      }
    }
    if (element.localName === "input") found.set("value", UNSHOWN_VALUES.has(element.type) ? "" : element.value);
    if (style.display === "none" && document.body?.contains(element)) found.set("hidden", "");
    if (framed.get(element)) {
      found.set("srcdoc", framed.get(element));
      frames.push(withoutFragment(found.get("src") ?? found.get("data") ?? ""));
    }
    const link = found.get("href") ?? "";
    if (/#[!/]/.test(link) && withoutFragment(link) === withoutFragment(location.href)) {
      routes.add(link.slice(link.indexOf("#")));
    }
    return [...found].map(([name, value]) => ` ${name}="${escaped(value).replaceAll('"', "&quot;")}"`).join("");
  }

  // The strings in a computed `content`. Icons and bullets have no letter or digit.
  function generated(element, pseudo) {
    const content = getComputedStyle(element, pseudo).content;
    if (!content.includes('"')) return "";
    let text = "";
    for (const [, url, string] of content.matchAll(/(url\()?"((?:[^"\\]|\\.)*)"/gs)) {
      if (!url) text += string.replace(/\\([0-9a-f]{1,6} ?)|\\(.)/gs, (_, control, plain) => plain ?? " ");
    }
    return /[\p{L}\p{N}]/u.test(text) ? `<span>${escaped(text)}</span>` : "";
  }

  function children(element) {
    if (element.localName === "textarea") return [escaped(element.value ?? "")];
    if (element.localName === "iframe") return [];
    const assigned = element.localName === "slot" ? element.assignedNodes?.() : null;
    const root = element.shadowRoot ?? hooks?.shadowRoots.get(element);
    return [...(assigned?.length ? assigned : (root ?? element).childNodes)];
  }

  // Nodes still to be written, and finished markup, the next one last.
  const isText = /^text\/|xml$|json$/.test(document.contentType) && location.protocol !== "chrome-error:";
  const pending = isText && document.documentElement ? [document.documentElement] : [];
  while (pending.length) {
    const node = pending.pop();
    if (typeof node === "string") {
      out.push(node);
    } else if (node.nodeType === Node.TEXT_NODE || node.nodeType === Node.CDATA_SECTION_NODE) {
      out.push(escaped(node.data));
    } else if (node instanceof Element) {
      // Not node.localName: a form's fields hide its properties of the same name.
      const name = Reflect.get(Element.prototype, "localName", node);
      if (LEFT_OUT.has(name)) continue;
      const tag = framed.get(node) ? "iframe" : (RENAMED.get(name) ?? name);
      const style = getComputedStyle(node);
      out.push(`<${tag}${attributes(node, style)}>`);
      if (VOID.has(tag)) continue;
      const inside = tag === "iframe" ? [] : children(node);
      if (style.display !== "none") {
        inside.unshift(style.display === "list-item" ? generated(node, "::marker") : "", generated(node, "::before"));
        inside.push(generated(node, "::after"));
      }
      pending.push(`</${tag}>`);
      for (const part of inside.reverse()) pending.push(part);
    }
  }

  const text = isText ? (document.body?.innerText ?? "") : "";
  return { html: isText ? out.join("") : "", text, frames, routes: [...routes], links: hooks?.opened ?? [] };
}
