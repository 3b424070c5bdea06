/** H4 to H6 of docs/specification/protocol.md: each URL's periods, and what marks them. */

import { compareTexts } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { sameJson } from "../base/json.ts";
import { inTurn, remembered, runs } from "../base/lists.ts";
import type { QuestionOf } from "../evidence/question.ts";
import type { Piece } from "../lines.ts";
import { parseQuery, type Query } from "../query/parser.ts";
import { spell } from "../query/tree.ts";
import type { PageRecord } from "../snapshot/contents.ts";
import { countOf, type Digest, hasStaleOrArchived, UNREAD } from "../snapshot/digest.ts";
import type { Entry } from "../snapshot/leaves.ts";
import { warning } from "../vocabulary.ts";
import { settle } from "./ranges.ts";
import {
  type Answered,
  type Bounds,
  boundsOf,
  type Sources,
  type Stretch,
  stretchesOf,
  unlessCrawled,
} from "./shared.ts";

/** The snapshot on the far side of a period's end. */
export interface Edge {
  snapshot: number;
  started: string;
  sealed: string;
  made_by: string;
  outcome: string;
  source: string | null;
  reread: boolean;
  /** Whether a crawl saw that the page did not match, and did not merely fail to find that it did. */
  absent: boolean;
}

/** What a page said in the snapshots `first` to `last`. */
export interface Passage {
  first: number;
  last: number;
  snippet: Piece[];
  doubts: string[];
}

export interface MatchPeriod extends Bounds {
  before: Edge | null;
  after: Edge | null;
  /** Else the first snapshot has only a stale or an archived copy. */
  seen_in_first: boolean;
  /** The last snapshot that saw the page itself, and did not just keep a copy. */
  last_seen: number | null;
  passages: Passage[];
}

export interface MatchingPage {
  url: string;
  title: string;
  periods: MatchPeriod[];
  stretches: Stretch[];
}

export interface WhenAnswer {
  kind: "when";
  query: string;
  understood: string;
  parsed: Query;
  first: number;
  last: number;
  count: number;
  pages: MatchingPage[];
  stretches: Stretch[];
}

/** The first two rows of H5's table, for one URL. */
const isInDoubt = (digest: Digest, matches: boolean): boolean =>
  hasStaleOrArchived(digest) || (!matches && countOf(digest, UNREAD) > 0);

/** Its third row. */
function isAtAnEdge(digest: Digest, neighbours: Digest[], matches: (digest: Digest) => boolean): boolean {
  if (!matches(digest)) return neighbours.some(matches);
  return neighbours.some((other) => !matches(other) && !sameJson(other.filter, digest.filter));
}

function markOf(entry: Entry | undefined, matches: boolean): string | undefined {
  if (entry?.outcome === "stale") return "stale";
  if (entry?.source === "archive") return "imported";
  return entry && !matches && UNREAD.includes(entry.outcome) ? "unread" : undefined;
}

async function pageOf(
  { lookups }: Sources,
  digests: Digest[],
  url: string,
  versions: Map<Digest, PageRecord>,
): Promise<MatchingPage> {
  const matches = (digest: Digest) => versions.has(digest);
  const beside = (digest: Digest, step: number) => digests[digest.number - known(digests[0]).number + step];
  const entries = new Map<Digest, Entry | undefined>();
  const marks = new Map<Digest, string | undefined>();
  // H6: the last snapshot in which the URL was looked up, while its mark holds.
  let proved: Digest | undefined;
  for (const digest of digests) {
    if (!digest.sameMarks) proved = undefined;
    const neighbours = [beside(digest, -1), beside(digest, 1)].filter((other) => other !== undefined);
    if ((!proved && isInDoubt(digest, matches(digest))) || isAtAnEdge(digest, neighbours, matches)) {
      entries.set(digest, await lookups.entry(digest, url));
      proved = digest;
    }
    if (proved) marks.set(digest, markOf(entries.get(proved), matches(digest)));
  }
  const edge = async (inside: Digest, step: number): Promise<Edge | null> => {
    const outside = beside(inside, step);
    if (!outside) return null;
    const sighting = (digest: Digest) => ({ digest, entry: entries.get(digest) });
    const reread = await lookups.wasReread(sighting(inside), sighting(outside));
    const { number, started, sealed, coverage } = outside;
    const { outcome = "unknown", source = null } = entries.get(outside) ?? {};
    const wasRead = ["indexed", "gone", "redirect"].includes(outcome) && source !== "archive";
    return {
      snapshot: number,
      started,
      sealed,
      made_by: coverage.run,
      outcome,
      source,
      reread,
      absent: wasRead && !reread && coverage.run === "crawl",
    };
  };
  const isOldCopy = (digest: Digest) => ["stale", "imported"].includes(marks.get(digest) ?? "");
  const matching = runs(digests.filter(matches), (a, b) => b.number === a.number + 1);
  return {
    url,
    title: known(versions.get(known(matching.at(-1)).last)).title,
    periods: await inTurn(matching, async ({ first, last, items }) => {
      const [before, after] = [await edge(first, -1), await edge(last, 1)];
      // `add` and `remove` keep a page without looking at it, and so does a crawl with an added file.
      const saw = (digest: Digest) =>
        !isOldCopy(digest) &&
        ((digest.coverage.run === "crawl" && !url.startsWith("file:")) || (before !== null && digest === first));
      const seen = { seen_in_first: !isOldCopy(first), last_seen: items.findLast(saw)?.number ?? null };
      return { ...boundsOf(first, last), before, after, ...seen, passages: [] };
    }),
    stretches: stretchesOf(digests, (digest) => marks.get(digest)),
  };
}

/** Pages that stopped matching, then those that began to, and last those that matched throughout. */
export function changesFirst(pages: MatchingPage[]): MatchingPage[] {
  const rank = ({ periods: [first] }: MatchingPage) => (first?.after ? 0 : 2) + (first?.before ? 0 : 1);
  return pages.toSorted((a, b) => rank(a) - rank(b));
}

export async function answerWhen(sources: Sources, question: QuestionOf<"when">): Promise<Answered<WhenAnswer>> {
  const { first, last } = question;
  const query = parseQuery(question.query);
  const digests = await sources.log.digestsFrom(first, last);
  const { matches, fellBack } = await settle(sources, digests, query);
  const versionsByUrl = new Map<string, Map<Digest, PageRecord>>();
  for (const [digest, records] of matches) {
    for (const record of records) remembered(versionsByUrl, record.url, () => new Map()).set(digest, record);
  }
  const pages = await inTurn(versionsByUrl, ([url, versions]) => pageOf(sources, digests, url, versions));
  pages.sort((a, b) => known(a.periods[0]).first - known(b.periods[0]).first || compareTexts(a.url, b.url));
  const asked = { query: query.text, understood: spell(query.tree), parsed: query, first, last };
  const stretches = stretchesOf(digests, unlessCrawled);
  const warnings = fellBack ? [warning("postings_missing_in_range")] : [];
  return { answer: { kind: "when", ...asked, count: pages.length, pages, stretches }, digests, warnings };
}
