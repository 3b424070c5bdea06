/** The answers of `page`, `history` and `coverage`. */

import { counted } from "../base/formatting.ts";
import type { CoverageAnswer } from "../questions/coverage.ts";
import type { HistoryAnswer } from "../questions/history.ts";
import type { PageAnswer, Response } from "../questions/page.ts";
import { isTruncated } from "../snapshot/leaves.ts";
import { nameSources } from "../vocabulary.ts";
import { type Content, exact, facts, folded, list, make, quoted } from "./dom.ts";
import { picture, saver } from "./files.ts";
import { heading, note, period, type Shown, state, stretchNotes } from "./status.ts";

function showResponse(response: Response | null): Content {
  if (!response) return undefined;
  const headers = response.headers.map(([name, value]) => make("p", exact(`${name}: ${value}`)));
  return [
    response.status > 0 && `HTTP ${response.status}`,
    headers,
    note(
      response.source !== "crawl" && `These bytes came from ${nameSources([response.source])}, and not from a crawl.`,
    ),
    note(isTruncated(response.content_type) && "The archive had only the start of these bytes."),
  ];
}

export function showPage(page: PageAnswer): Shown {
  const { files, served, wall, links } = page;
  return {
    question: [
      ["Asked", "What did this page say?"],
      ["Address", exact(page.asked)],
    ],
    body: [
      heading(page.url, page.title),
      facts([
        ["State", [state(page), note(page.flaw && ["A part of it could not be read: ", quoted(page.flaw), "."])]],
        [wall ? "Served earlier" : "Served", showResponse(served)],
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

export function showHistory({ url, periods }: HistoryAnswer): Shown {
  return {
    question: [
      ["Asked", "What became of this page, snapshot by snapshot?"],
      ["Address", exact(url)],
    ],
    body: list("ol.items", periods, (each) => [
      make("p.title", period(each)),
      make("p", "State: ", state(each)),
      note(each.outcome === "unknown" && "That does not show that the site had no such page."),
      each.version && make("p", quoted(each.title ?? ""), " (version ", exact(each.version.slice(0, 12)), ")"),
      each.url !== undefined && each.url !== url && make("p", "Known as ", exact(each.url)),
      note(each.reread && "Another filter read the same bytes, so the site did not change."),
      stretchNotes(each.stretches),
    ]),
  };
}

export function showCoverage({ count, pages }: CoverageAnswer): Shown {
  return {
    question: [["Asked", "Which known addresses were not plainly read, and why?"]],
    body: count > 0 && list("ol.items", pages, (page) => [heading(page.url ?? ""), make("p", "State: ", state(page))]),
  };
}
