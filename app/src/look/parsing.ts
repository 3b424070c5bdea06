/** Markup as a tree to read from. A parsed document has no window, so it runs nothing and loads nothing. */

export interface Tag {
  /** In lower case, as are the names of the attributes. */
  name: string;
  attributes: Map<string, string>;
  node: Node;
}

export const VOID = new Set(
  "area base basefont bgsound br col embed frame hr img input keygen link meta param source track wbr".split(" "),
);
const XML_SYNTAX = /<!-{2}.*?(?:-{2}>|$)|<!\[CDATA\[(.*?)(?:\]\]>|$)|<([A-Za-z][\w:.-]*)(?:\s[^<>]*)?\/>|<\/br>/gs;

export const escaped = (text: string): string =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll('"', "&quot;");

/** The root element, and the address in the first `<base>`. */
export function parse(source: string, isXml: boolean): { root: Tag; base: string } {
  const parsed = new DOMParser().parseFromString(isXml ? xmlAsHtml(source) : source, "text/html");
  const root: Element = Reflect.get(Document.prototype, "documentElement", parsed);
  return { root: tagOf(root), base: root.querySelector("base[href]")?.getAttribute("href") ?? "" };
}

/** To an HTML parser `<script/>` never ends, CDATA is a comment, and `</br>` is a second break. */
function xmlAsHtml(source: string): string {
  return source.replace(XML_SYNTAX, (found, text?: string, name?: string) => {
    if (name) return VOID.has(name) ? found : `${found.slice(0, -2)}></${name}>`;
    return escaped(text ?? "");
  });
}

// A form's fields hide its properties of the same name, so those are read through the prototypes.
function tagOf(node: Element): Tag {
  const attributes: NamedNodeMap = Reflect.get(Element.prototype, "attributes", node);
  return {
    name: Reflect.get(Element.prototype, "localName", node).toLowerCase(),
    attributes: new Map(Array.from(attributes, ({ name, value }) => [name.toLowerCase(), value])),
    node,
  };
}

/** Elements and texts. Comments are left out. */
export function childrenOf({ node }: Tag): (Tag | string)[] {
  const parent = node instanceof HTMLTemplateElement ? node.content : node;
  const nodes: NodeListOf<ChildNode> = Reflect.get(Node.prototype, "childNodes", parent);
  return Array.from(nodes).flatMap((child): (Tag | string)[] => {
    if (child instanceof Element) return [tagOf(child)];
    return child instanceof Text ? [child.data] : [];
  });
}

export const hasQuirks = (doctype: string): boolean =>
  new DOMParser().parseFromString(doctype, "text/html").compatMode === "BackCompat";

export const findAll = ({ node }: Tag, selector: string): Tag[] =>
  Array.from(Element.prototype.querySelectorAll.call(node, selector), tagOf);
