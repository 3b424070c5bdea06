/** What a reader must know so as not to draw a false conclusion from a true answer (docs/specification/evidence.md, "Warnings"). */

import { counted, outcome, time } from "../base/wording.ts";
import type { Checked } from "../check.ts";
import type { DiffAnswer } from "../questions/diff.ts";
import type { HistoryAnswer } from "../questions/history.ts";
import type { PageAnswer } from "../questions/page.ts";
import type { SearchAnswer } from "../questions/search.ts";
import type { WhenAnswer } from "../questions/when.ts";
import { UNREAD } from "../snapshot/digest.ts";
import { stripParameters } from "../text/stripping.ts";
import { comparisonWarnings, filterWarnings, reachWarnings } from "./crawl.ts";
import { queryWarnings } from "./query.ts";

type Maybe = string | false | null | undefined;

const REREAD = "another filter read the same bytes, which is no change to the site";

function some<T>(items: T[], noun: string, has: (item: T) => unknown, what: string): Maybe {
  const count = items.filter(has).length;
  return count > 0 && `${counted(count, noun)} below ${count === 1 ? "is" : "are"} ${what}.`;
}

function ofSearch({ parsed, results, complete }: SearchAnswer): Maybe[] {
  return [
    ...queryWarnings(parsed),
    !complete && "These are only the best matches. More pages match.",
    some(results, "result", (hit) => hit.stale_since, "stale: an earlier version of a page that could not be fetched"),
    some(
      results,
      "result",
      (hit) => hit.source === "archive",
      "imported from an archive, and not fetched by the crawler",
    ),
    some(results, "result", (hit) => hit.source === "file", "from the operator's own files, and not from a web site"),
  ];
}

function ofWhen({ parsed, pages, fellBack }: WhenAnswer): Maybe[] {
  const marked = (kind: string, what: string) =>
    some(pages, "page", ({ stretches }) => stretches.some((each) => each.kind === kind), what);
  return [
    ...queryWarnings(parsed),
    marked("stale", "stale for a time, when an earlier version stood in for what the site said"),
    marked("unread", "unread for a time, and may have matched then"),
    marked("imported", "for a time imported from an archive, and not fetched by the crawler"),
    pages.some(({ periods }) => periods.some(({ before, after }) => before?.reread || after?.reread)) &&
      `Some periods start or end only because ${REREAD}.`,
    fellBack && "The evidence lacks the signed postings of some snapshots, so their accumulators were checked instead.",
  ];
}

function ofPage(page: PageAnswer): Maybe[] {
  const { served, wall, files } = page;
  return [
    page.outcome === "stale" &&
      `This page is stale: it could not be fetched from snapshot ${page.stale_since} on, so what follows is an earlier version.`,
    page.outcome === "unknown" &&
      "The crawler did not know this address. That does not show that no such page existed.",
    UNREAD.includes(page.outcome) && `This page was ${outcome(page.outcome)}, so it may have said more than is shown.`,
    page.flaw && page.outcome !== "partial" && `A part of this page could not be read: ${page.flaw}.`,
    [page.source, served?.source].includes("archive") &&
      "This page was imported from an archive, and not fetched by the crawler.",
    page.source === "file" && "This is one of the operator's own files, and not a page of a web site.",
    wall && `A wall or an error (HTTP ${wall.status}) was served in this page's place.`,
    served?.content_type.endsWith("authcrawl-truncated=yes") && "The archive had only the start of this page's bytes.",
    files.original &&
      !served &&
      "The original bytes are those from which this version was first made. Other bytes with the same text may have been served since.",
    files.original &&
      served &&
      (wall || page.outcome === "stale") &&
      "The original bytes are the page's last real capture, and were not served for this snapshot.",
    files.original &&
      served &&
      served.status >= 300 &&
      `The original bytes are those of an HTTP ${served.status} reply, and not of a page.`,
  ];
}

function ofHistory({ periods }: HistoryAnswer): Maybe[] {
  return [
    some(
      periods,
      "period",
      (period) => period.outcome === "stale",
      "stale: an earlier version stood in for what the site said",
    ),
    some(
      periods,
      "period",
      (period) => UNREAD.includes(period.outcome),
      "not read in full, so the page may have said more",
    ),
    some(
      periods,
      "period",
      (period) => period.outcome === "unknown",
      "unknown to the crawler, though the page may have existed",
    ),
    some(
      periods,
      "period",
      (period) => period.source === "archive",
      "imported from an archive, and not fetched by the crawler",
    ),
    some(periods, "period", (period) => period.reread, `new only because ${REREAD}`),
  ];
}

function ofDiff({ changed, added, removed, reread }: DiffAnswer): Maybe[] {
  return [
    some(
      added,
      "added page",
      ({ before }) => UNREAD.includes(before.outcome),
      "only newly read, and may have been on the site before",
    ),
    some(
      removed,
      "removed page",
      ({ after }) => UNREAD.includes(after.outcome) || after.outcome === "unknown",
      "only no longer read, and may still be on the site",
    ),
    some(
      [...changed, ...reread],
      "page",
      (change) => change.lacksLinks,
      "changed in link targets that the evidence does not show",
    ),
  ];
}

function ofAnswer({ answer }: Checked): Maybe[] {
  switch (answer.kind) {
    case "search":
      return ofSearch(answer);
    case "when":
      return ofWhen(answer);
    case "page":
      return ofPage(answer);
    case "history":
      return ofHistory(answer);
    case "diff":
      return ofDiff(answer);
    case "coverage":
      return [];
  }
}

function ofStripping({ question, answer, digests }: Checked): Maybe {
  if (!("strip" in question) || !("url" in answer)) return false;
  const asked = "asked" in answer ? answer.asked : answer.url;
  const stripped = digests
    .map((digest) => stripParameters(asked, digest.strippedParameters))
    .findLast((url) => url !== asked);
  const done = question.strip ? "was looked up too" : "was not looked up, so this answer says nothing of it";
  return (
    stripped &&
    `The crawler strips parameters from addresses, and knows such a page as ${stripped}. That address ${done}.`
  );
}

function ofTime({ question, digest, logSize }: Checked): Maybe[] {
  const at = "at" in question ? question.at : undefined;
  const isOpenEnded =
    digest.number === logSize && (at !== undefined || question.kind === "history" || question.kind === "when");
  const hadExpired = at !== undefined && digest.expires !== null && digest.expires < at;
  return [
    question.kind === "diff" &&
      question.old > question.new &&
      "This comparison runs backwards: what it calls added was removed as time went on.",
    isOpenEnded &&
      `The log in this file ends with snapshot ${logSize}, and may have been cut short: nothing proves that none followed${at ? ` by ${time(at)}` : ""}.`,
    digest.expires &&
      `Snapshot ${digest.number} was signed to expire at ${time(digest.expires)}${hadExpired ? ", before the date that was asked for" : ""}. A newer one was due by then.`,
  ];
}

export function warningsOf(checked: Checked): string[] {
  const { answer, digests } = checked;
  const isOfOneUrl = answer.kind === "page" || answer.kind === "history";
  // Of a crawl's gaps, an answer about one URL has its own alone.
  const reach = isOfOneUrl ? digests.filter(({ coverage, number }) => coverage.last_full !== number) : digests;
  return [
    ...ofAnswer(checked),
    ofStripping(checked),
    checked.lackedCaptures &&
      "The evidence lacks the signed captures, so it cannot show what bytes were served, or tell a new filter from a change to the site.",
    ...comparisonWarnings(digests),
    ...reachWarnings(reach),
    ...filterWarnings(digests),
    ...ofTime(checked),
  ].filter((warning): warning is string => Boolean(warning));
}
