/** Whether a report visibly lacks what its evidence says. A report that passes may still have been edited. */

import { inert } from "../base/formatting.ts";
import { textOf } from "../lines.ts";
import type { Statement } from "../statement/statement.ts";

const ENTITIES: Record<string, string> = { "&lt;": "<", "&gt;": ">", "&#34;": '"', "&#39;": "'", "&amp;": "&" };
const PAGES_WORDS = ["quote", "text", "old", "new", "moved"];

export function differsFrom(report: string, { headline, items }: Statement): boolean {
  const text = report.replace(/<\/?(?:mark|del|ins)>/g, "").replace(/&[#\w]{2,3};/g, (name) => ENTITIES[name] ?? name);
  const lines = items.flatMap((item) => item.lines).filter(({ kind }) => PAGES_WORDS.includes(kind));
  // Each is a whole element's text, and they come in this order.
  let place = 0;
  return [`${headline}.`, ...lines.map(textOf)].some((words) => {
    place = text.indexOf(`>${inert(words)}</`, place);
    return place < 0;
  });
}
