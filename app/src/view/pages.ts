/** The answers of `page`, `history` and `coverage`. */

import { counted, outcome, span } from "../base/wording.ts";
import type { CoverageAnswer } from "../questions/coverage.ts";
import type { HistoryAnswer } from "../questions/history.ts";
import type { PageAnswer, Response } from "../questions/page.ts";
import { type Content, exact, facts, folded, list, make, quoted } from "./dom.ts";
import { picture, saver } from "./files.ts";
import { heading, note, period, type Shown, state, stretchNotes } from "./status.ts";

function showResponse(response: Response | null): Content {
  if (!response) return undefined;
  const headers = response.headers.map(([name, value]) => make("p", exact(`${name}: ${value}`)));
  return [response.status > 0 && `HTTP ${response.status}`, headers];
}

export function showPage(page: PageAnswer, snapshot: number): Shown {
  const { files, served, wall, links } = page;
  return {
    summary: `in snapshot ${snapshot}, this page was ${outcome(page.outcome)}`,
    question: [
      ["Asked", "What did this page say?"],
      ["Address", exact(page.asked)],
    ],
    body: [
      heading(page.url, page.title),
      facts([
        ["State", state(page)],
        ["Served", showResponse(served)],
        ["Wall", showResponse(wall)],
      ]),
      page.text !== null && [make("h3", "The page's text"), make("blockquote.text", page.text)],
      links.length > 0 && folded(`Its ${counted(links.length, "link")}`, () => list("ul", links, exact)),
      files.screenshot && picture(files.screenshot),
      make(
        "p.buttons",
        files.original && saver("original", files.original, served?.content_type ?? page.content_type ?? ""),
        files.wall && saver("wall", files.wall, wall?.content_type ?? ""),
        files.screenshot && saver("screenshot", files.screenshot, "image/png"),
      ),
    ],
  };
}

export function showHistory({ url, periods }: HistoryAnswer, snapshot: number): Shown {
  return {
    summary: `this address has ${counted(periods.length, "period")} in ${span(1, snapshot)}`,
    question: [
      ["Asked", "What became of this page, snapshot by snapshot?"],
      ["Address", exact(url)],
    ],
    body: list("ol.items", periods, (each) => [
      make("p.title", period(each)),
      make("p", "The page was ", state(each), "."),
      each.version && make("p", quoted(each.title ?? ""), " (version ", exact(each.version.slice(0, 12)), ")"),
      each.url !== undefined && each.url !== url && make("p", "Known as ", exact(each.url)),
      note(each.reread && "Another filter read the same bytes, so the site did not change."),
      stretchNotes(each.stretches),
    ]),
  };
}

export function showCoverage({ count, pages }: CoverageAnswer, snapshot: number): Shown {
  return {
    summary: `snapshot ${snapshot} has ${counted(count, "known address", "known addresses")} without a fresh, fully read page`,
    question: [["Asked", "Which known addresses were not plainly read, and why?"]],
    body:
      count > 0 && list("ol.items", pages, (page) => [heading(page.url ?? ""), make("p", "It was ", state(page), ".")]),
  };
}
