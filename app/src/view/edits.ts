/** Two checked texts as one, with what went and what came. */

import { type ChangeObject, diffLines, diffWordsWithSpace } from "diff";
import { counted } from "../base/formatting.ts";
import { type Content, make } from "./dom.ts";

/** Past this, the two texts are shown whole, which is as true and only longer. */
const MAX_EDITS = 2000;

const whole = (before: string, after: string): Content => [make("del", before), make("ins", after)];

function marked({ value, added, removed }: ChangeObject<string>): Content {
  return added || removed ? make(added ? "ins" : "del", value) : value;
}

/** A line on each side of an edit stays. */
function abridged(text: string, isFirst: boolean, isLast: boolean): Content {
  const lines = text.split(/(?<=\n)/);
  const [head, tail] = [isFirst ? [] : lines.slice(0, 1), isLast ? [] : lines.slice(-1)];
  const left = lines.length - head.length - tail.length;
  return left < 2 ? text : [head, make("span.gap", `${counted(left, "line")} unchanged`), tail];
}

export function edits(before: string, after: string): HTMLElement {
  const blocks = diffLines(`${before}\n`, `${after}\n`, { maxEditLength: MAX_EDITS });
  const parts = blocks?.map((block, i): Content => {
    const [previous, next] = [blocks[i - 1], blocks[i + 1]];
    if (block.added && previous?.removed) return undefined;
    if (block.removed && next?.added) {
      return (
        diffWordsWithSpace(block.value, next.value, { maxEditLength: MAX_EDITS })?.map(marked) ??
        whole(block.value, next.value)
      );
    }
    return block.added || block.removed ? marked(block) : abridged(block.value, !previous, !next);
  });
  return make("blockquote.text", parts ?? whole(before, after));
}
