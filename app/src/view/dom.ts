/** The one way into the document. A string only ever becomes a text node, and nothing becomes a link. */

import { codePoint, figure } from "../base/formatting.ts";
import { INVISIBLE } from "../warnings/query.ts";

const ITEMS_AT_A_TIME = 100;

/** Controls, and whatever could turn the text around it. Joiners and the like stay, since scripts need them. */
const DISRUPTIVE = /(?![\n\t])[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

export type Content = Node | string | false | null | undefined | Content[];

function append(parent: Element, content: Content, revealed: RegExp): void {
  if (Array.isArray(content)) {
    for (const part of content) append(parent, part, revealed);
  } else if (typeof content === "string") {
    let start = 0;
    for (const { 0: character, index } of content.matchAll(revealed)) {
      parent.append(content.slice(start, index), make("span.code-point", codePoint(character)));
      start = index + character.length;
    }
    parent.append(content.slice(start));
  } else if (content) {
    parent.append(content);
  }
}

/** `name` is a tag, then any classes after dots. */
export function make(name: string, ...content: Content[]): HTMLElement {
  const [tag = "", ...classes] = name.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  append(element, content, DISRUPTIVE);
  return element;
}

/** A query, a key or an address, with every invisible character shown. */
export function exact(text: string): HTMLElement {
  const element = make("code");
  append(element, text, INVISIBLE);
  return element;
}

/** A page's own words, set apart from ours. */
export const quoted = (text: string): HTMLElement => make("bdi", text);

export function button(label: string, action: () => void): HTMLElement {
  const element = make("button", label);
  element.addEventListener("click", action);
  return element;
}

export function facts(rows: [label: string, value: Content][]): HTMLElement {
  return make(
    "dl",
    rows.map(([label, value]) => value && [make("dt", label), make("dd", value)]),
  );
}

/** A long list shows its start, and says how much is left. */
export function list<T>(name: string, items: readonly T[], show: (item: T, index: number) => Content): HTMLElement {
  const [shown, rest] = [make(name), make("p")];
  const showUpTo = (end: number) => {
    for (let i = shown.children.length; i < Math.min(end, items.length); i++)
      shown.append(make("li", show(items[i] as T, i)));
    rest.remove();
  };
  showUpTo(ITEMS_AT_A_TIME);
  const left = items.length - ITEMS_AT_A_TIME;
  rest.append(button(`Show the other ${figure(left)}`, () => showUpTo(items.length)));
  return make("div", shown, left > 0 && rest);
}

/** Its content is made when it is first opened. */
export function folded(summary: string, content: () => Content, isOpen = false): HTMLElement {
  const details = make("details", make("summary", summary));
  const fill = () => append(details, content(), DISRUPTIVE);
  details.toggleAttribute("open", isOpen);
  if (isOpen) fill();
  else details.addEventListener("toggle", fill, { once: true });
  return details;
}
