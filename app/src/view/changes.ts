/** The answer of `diff`. */

import { counted, figure } from "../base/formatting.ts";
import type { Change, ChangeKind, DiffAnswer } from "../questions/diff.ts";
import { UNREAD } from "../snapshot/digest.ts";
import { type Content, exact, folded, list, make } from "./dom.ts";
import { edits } from "./edits.ts";
import { heading, note, type Shown, state } from "./status.ts";
import { statusChanges } from "./verdict.ts";

const EDITS_OPEN_AT_FIRST = 10;

const KINDS: [ChangeKind, string][] = [
  ["changed", "Changed"],
  ["added", "Added"],
  ["removed", "Removed"],
  ["status", "The same text or none, in another state"],
  ["bytes_only", "Other bytes, whose text is the same or cannot be read"],
  ["reread", "No change to the site: another filter read the same bytes"],
];

function showChange(change: Change, index: number): Content {
  const { url, before, after, texts, links_added, links_removed } = change;
  const isNewlyRead = !before.version && after.version && UNREAD.includes(before.outcome);
  const isNoLongerRead = before.version && !after.version && ["unknown", ...UNREAD].includes(after.outcome);
  const isPlain = [before, after].every(({ outcome, source }) => outcome === "indexed" && source === "crawl");
  const links = (what: string, found: string[]) =>
    found.length > 0 &&
    folded(`${counted(found.length, "link")} ${what}`, () => list("ul", found, exact), found.length <= 5);
  return [
    heading(url, after.title ?? before.title),
    !isPlain && [make("p", "Before: ", state(before)), make("p", "After: ", state(after))],
    note(isNewlyRead && "It was only newly read, and may have been on the site before."),
    note(isNoLongerRead && "It is only no longer read, and may still be on the site."),
    note(change.lacksLinks && "Its link targets changed, and the evidence does not show how."),
    texts &&
      texts[0] !== texts[1] &&
      folded("The edits to its text", () => edits(...texts), index < EDITS_OPEN_AT_FIRST),
    links("removed", links_removed),
    links("added", links_added),
  ];
}

export function showDiff(diff: DiffAnswer, old: number, young: number): Shown {
  const answer = { ...diff, status: statusChanges(diff) };
  const shown = KINDS.filter(([kind]) => answer[kind].length > 0);
  return {
    question: [["Asked", `What differs between snapshots ${old} and ${young}?`]],
    body: shown.length > 0 && [
      answer.changed.some(({ texts }) => texts) &&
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
