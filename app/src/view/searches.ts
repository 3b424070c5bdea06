/** The answers of `search` and `when`. */

import type { SearchAnswer } from "../questions/search.ts";
import type { Edge, MatchingPage, MatchPeriod, WhenAnswer } from "../questions/when.ts";
import { UNREAD } from "../snapshot/digest.ts";
import { nameSources, outcomeLabel } from "../vocabulary.ts";
import { type Content, exact, list, make } from "./dom.ts";
import { passage } from "./passages.ts";
import { crawl, heading, note, period, type Shown, stretchNotes } from "./status.ts";

const queryRows = ({ query, understood }: SearchAnswer | WhenAnswer): Shown["question"] => [
  ["Query", exact(query)],
  ["Read as", [exact(understood), make("p.hint", "Case, accents, punctuation and signs do not count.")]],
];

export function showSearch(answer: SearchAnswer): Shown {
  const { count, results } = answer;
  const order =
    answer.order === "proved"
      ? "The best match comes first, and that order is proved."
      : "The list is proved, but its order is not.";
  return {
    question: queryRows(answer),
    body: count > 0 && [
      count > 1 && make("p.hint", order),
      list("ol.items", results, (hit) => [
        heading(hit.url, hit.title),
        hit.text !== undefined && passage(hit.text, answer.parsed.tree),
        note(hit.stale_since !== null && `Stale: it could not be fetched from snapshot ${hit.stale_since} on.`),
        note(hit.source !== "crawl" && `Imported from ${nameSources([hit.source])}, and not fetched by the crawler.`),
      ]),
    ],
  };
}

/** "Absent" is said only where a crawl read the page. */
function beyond(side: string, edge: Edge | null): string {
  if (!edge) return `Nothing is proved ${side} this, since the range ends here.`;
  const where = `Just ${side}, in ${crawl(edge.snapshot, edge.started, edge.sealed)},`;
  if (edge.reread) return `${where} another filter read the same bytes, so the site did not change.`;
  const status = `the page's state was “${outcomeLabel(edge.outcome)}”`;
  if (["unknown", ...UNREAD].includes(edge.outcome)) return `${where} ${status}, so the site may have had the words.`;
  if (edge.made_by !== "crawl") return `${where} the index had no match, but that snapshot was no crawl of the site.`;
  return `${where} ${edge.outcome === "indexed" ? "the page did not match" : status}.`;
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
  const showPage = (page: MatchingPage) => [
    heading(page.url, page.title),
    page.periods.map(showPeriod),
    stretchNotes(page.stretches),
  ];
  return {
    question: [["Asked", "Which pages matched, and from when to when?"], ...queryRows(answer)],
    body: [
      make("p.hint", "What came and went between two crawls was never seen."),
      stretchNotes(answer.stretches),
      list("ol.items", answer.pages, showPage),
    ],
  };
}
