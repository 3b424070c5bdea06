/** The answer of `diff`. */

import { counted, figure } from "../base/wording.ts";
import type { Change, ChangeKind, DiffAnswer } from "../questions/diff.ts";
import { type Content, exact, folded, list, make } from "./dom.ts";
import { edits } from "./edits.ts";
import { heading, type Shown, state } from "./status.ts";

const EDITS_OPEN_AT_FIRST = 10;

const KINDS: [ChangeKind, string][] = [
  ["changed", "Changed"],
  ["added", "Added"],
  ["removed", "Removed"],
  ["status", "The same text or none, in another state"],
  ["bytes_only", "Other bytes, whose text is the same or cannot be read"],
  ["reread", "No change to the site: another filter read the same bytes"],
];

function showChange({ url, before, after, texts, links_added, links_removed }: Change, index: number): Content {
  const isPlain = [before, after].every(({ outcome, source }) => outcome === "indexed" && source === "crawl");
  const links = (what: string, found: string[]) =>
    found.length > 0 &&
    folded(`${counted(found.length, "link")} ${what}`, () => list("ul", found, exact), found.length <= 5);
  return [
    heading(url, after.title ?? before.title),
    !isPlain && [make("p", "Before: ", state(before)), make("p", "After: ", state(after))],
    texts &&
      texts[0] !== texts[1] &&
      folded("The edits to its text", () => edits(...texts), index < EDITS_OPEN_AT_FIRST),
    links("removed", links_removed),
    links("added", links_added),
  ];
}

export function showDiff(answer: DiffAnswer, old: number, young: number): Shown {
  const { added, changed, removed } = answer;
  const others = answer.bytes_only.length > 0 ? `; ${counted(answer.bytes_only.length, "file")} had other bytes` : "";
  const counts = `${counted(added.length, "page")} added, ${figure(changed.length)} changed and ${figure(removed.length)} removed`;
  const shown = KINDS.filter(([kind]) => answer[kind].length > 0);
  return {
    summary: `${counts} from snapshot ${old} to ${young}${others}`,
    question: [["Asked", `What differs between snapshots ${old} and ${young}?`]],
    body: shown.length > 0 && [
      changed.some(({ texts }) => texts) &&
        make(
          "p.hint",
          "Text that went is ",
          make("del", "struck out"),
          ", and text that came is ",
          make("ins", "underlined"),
          ".",
        ),
      shown.map(([kind, label]) => [
        make("h3", `${label} (${figure(answer[kind].length)})`),
        list("ol.items", answer[kind], showChange),
      ]),
    ],
  };
}
