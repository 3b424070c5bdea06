/** The answers of `search` and `when`. */

import { counted, outcome, span } from "../base/wording.ts";
import type { SearchAnswer } from "../questions/search.ts";
import type { Edge, MatchingPage, MatchPeriod, WhenAnswer } from "../questions/when.ts";
import { UNREAD } from "../snapshot/digest.ts";
import { type Content, exact, list, make } from "./dom.ts";
import { passage } from "./passages.ts";
import { crawl, heading, note, period, type Shown, sourceNote, stretchNotes } from "./status.ts";

const queryRows = ({ query, understood }: SearchAnswer | WhenAnswer): Shown["question"] => [
  ["Query", exact(query)],
  ["Read as", [exact(understood), make("p.hint", "Case, accents, punctuation and signs do not count.")]],
];

export function showSearch(answer: SearchAnswer, snapshot: number): Shown {
  const { count, complete, results } = answer;
  const all =
    count === 0
      ? `no page in snapshot ${snapshot} matches`
      : `${counted(count, "page")} in snapshot ${snapshot} ${count === 1 ? "matches" : "match"}, and no other`;
  const order =
    answer.order === "proved"
      ? "The best match comes first, and that order is proved."
      : "The list is proved, but its order is not.";
  return {
    summary: complete ? all : `the best ${counted(count, "match", "matches")} in snapshot ${snapshot}, of more`,
    question: queryRows(answer),
    body: count > 0 && [
      count > 1 && make("p.hint", order),
      list("ol.items", results, (hit) => [
        heading(hit.url, hit.title),
        hit.text !== undefined && passage(hit.text, answer.parsed.tree),
        note(hit.stale_since !== null && `Stale: it could not be fetched from snapshot ${hit.stale_since} on.`),
        sourceNote(hit.source),
      ]),
    ],
  };
}

/** "Absent" is said only where a crawl read the page. */
function beyond(side: string, edge: Edge | null): string {
  if (!edge) return `Nothing is proved ${side} this, since the range ends here.`;
  const where = `Just ${side}, in ${crawl(edge.snapshot, edge.started, edge.sealed)},`;
  if (edge.reread) return `${where} another filter read the same bytes, so the site did not change.`;
  if (["stale", "unknown", ...UNREAD].includes(edge.outcome))
    return `${where} the page was ${outcome(edge.outcome)}, so the site may have had the words.`;
  if (edge.made_by !== "crawl") return `${where} the index had no match, but that snapshot was no crawl of the site.`;
  return `${where} ${edge.outcome === "indexed" ? "the page did not match" : `the page was ${outcome(edge.outcome)}`}.`;
}

function showPeriod(each: MatchPeriod): Content {
  return make(
    "div.period",
    make("p", period(each)),
    make("p.hint", beyond("before", each.before)),
    make("p.hint", beyond("after", each.after)),
  );
}

export function showWhen(answer: WhenAnswer): Shown {
  const range = span(answer.first, answer.last);
  const showPage = (page: MatchingPage) => [
    heading(page.url, page.title),
    page.periods.map(showPeriod),
    stretchNotes(page.stretches),
  ];
  return {
    summary:
      answer.count === 0
        ? `no page matched in ${range}`
        : `${counted(answer.count, "page")} matched in ${range}, and no other`,
    question: [["Asked", "Which pages matched, and from when to when?"], ...queryRows(answer)],
    body: [
      make("p.hint", "What came and went between two crawls was never seen."),
      stretchNotes(answer.stretches),
      list("ol.items", answer.pages, showPage),
    ],
  };
}
