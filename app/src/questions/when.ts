/** H4 to H6 of docs/specification/protocol.md: each URL's periods, and what marks them. */

import { compareTexts } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { sameJson } from "../base/json.ts";
import { distinct, inTurn, remembered, runs } from "../base/lists.ts";
import type { QuestionOf } from "../evidence/question.ts";
import type { Piece } from "../lines.ts";
import { parseQuery, type Query } from "../query/parser.ts";
import { spell, type Tree } from "../query/tree.ts";
import { keepsMarks } from "../quoting/marks.ts";
import { examine, PASSAGES } from "../quoting/passages.ts";
import type { PageRecord } from "../snapshot/contents.ts";
import { countOf, type Digest, hasStaleOrArchived, type Observed, UNREAD } from "../snapshot/digest.ts";
import { numbersOf, spans } from "../snapshot/erasures.ts";
import type { Entry } from "../snapshot/leaves.ts";
import { type Warning, warning } from "../vocabulary.ts";
import { settle } from "./ranges.ts";
import { aboutSecrets } from "./results.ts";
import { unreadPartsMatter } from "./search.ts";
import {
  type Answered,
  type Bounds,
  boundsOf,
  type Sources,
  type Stretch,
  statusOf,
  stretchesOf,
  uncrawled,
} from "./shared.ts";

/** The versions that are examined, unless the ends of the periods are more. */
const VERSIONS = 200;

/** The snapshot on the far side of a period's end. */
export interface Edge {
  snapshot: number;
  started: string;
  sealed: string;
  observed: Observed | null;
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

type Versions = Map<Digest, PageRecord>;

/** H5 and H6: the snapshots in which an unread part could undo a URL's match, and whether a lookup is missing. */
async function partlyReadIn({ lookups }: Sources, digests: Digest[], tree: Tree, versions: Versions) {
  const byElement = new Map<string, boolean | undefined>();
  const snapshots = new Set<Digest>();
  let isMissing = false;
  for (const digest of digests) {
    if (!digest.sameMarks) byElement.clear();
    const record = versions.get(digest);
    if (!record || !unreadPartsMatter(tree, digest)) continue;
    if (!byElement.has(record.element)) byElement.set(record.element, await lookups.isPartlyRead(digest, record.url));
    isMissing ||= byElement.get(record.element) === undefined;
    if (byElement.get(record.element)) snapshots.add(digest);
  }
  return { snapshots, isMissing };
}

async function pageOf(
  { lookups, erasures }: Sources,
  digests: Digest[],
  url: string,
  versions: Versions,
  partlyRead: Set<Digest>,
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
    const { number, started, sealed, observed, coverage } = outside;
    const { outcome, source = null } = statusOf(entries.get(outside));
    const wasRead = ["indexed", "gone", "redirect"].includes(outcome) && source !== "archive";
    return {
      snapshot: number,
      started,
      sealed,
      observed,
      made_by: coverage.run,
      outcome,
      source,
      reread,
      absent: wasRead && !reread && coverage.run === "crawl",
    };
  };
  const isCopy = (digest: Digest) => ["stale", "imported"].includes(marks.get(digest) ?? "");
  // Y4: in a period of history, an archive's page that is not stale was seen in that period.
  const isCaptured = (digest: Digest) => digest.observed !== null && marks.get(digest) === "imported";
  const isOldCopy = (digest: Digest) => isCopy(digest) && !isCaptured(digest);
  const erased = await erasures.pagesIn(numbersOf(digests), [url]);
  const matching = runs(digests.filter(matches), (a, b) => b.number === a.number + 1);
  return {
    url,
    title: known(versions.get(known(matching.at(-1)).last)).title,
    periods: await inTurn(matching, async ({ first, last, items }) => {
      const [before, after] = [await edge(first, -1), await edge(last, 1)];
      // `add` and `remove` keep a page without looking at it, and so does a crawl with an added file.
      const saw = (digest: Digest) =>
        isCaptured(digest) ||
        (!isCopy(digest) &&
          ((digest.coverage.run === "crawl" && !url.startsWith("file:")) || (before !== null && digest === first)));
      const seen = { seen_in_first: !isOldCopy(first), last_seen: items.findLast(saw)?.number ?? null };
      return { ...boundsOf(first, last), before, after, ...seen, passages: [] };
    }),
    // An old copy may be unread in part too.
    stretches: [
      ...stretchesOf(digests, (digest) => (isCopy(digest) ? marks.get(digest) : undefined)),
      ...stretchesOf(digests, (digest) =>
        marks.get(digest) === "unread" || partlyRead.has(digest) ? "unread" : undefined,
      ),
      // X6
      ...stretchesOf(digests, ({ number }) => (erased.some((each) => spans(each, number)) ? "erased" : undefined)),
    ].sort((a, b) => a.first - b.first),
  };
}

/** Pages that stopped matching, then those that began to, and last those that matched throughout. */
export function changesFirst(pages: MatchingPage[]): MatchingPage[] {
  const rank = ({ periods: [first] }: MatchingPage) => (first?.after ? 0 : 2) + (first?.before ? 0 : 1);
  return pages.toSorted((a, b) => rank(a) - rank(b));
}

/** D3: fills in what the first pages said in each period, and gives any warning that texts are missing. */
async function addPassages(
  { contents }: Sources,
  digests: Digest[],
  tree: Tree,
  pages: MatchingPage[],
  versionsByUrl: Map<string, Versions>,
): Promise<Warning[]> {
  // The verdict's first and last dates come from the earliest page and the latest.
  const end = ({ periods }: MatchingPage) => known(periods.at(-1)).last;
  const latest = pages.toSorted((a, b) => end(b) - end(a)).slice(0, 1);
  const byPage = distinct([...changesFirst(pages).slice(0, PASSAGES), ...pages.slice(0, 1), ...latest]).map(
    ({ url, periods }) =>
      periods.map((period) => {
        const each = digests
          .filter(({ number }) => number >= period.first && number <= period.last)
          .map((digest) => {
            return {
              number: digest.number,
              record: known(versionsByUrl.get(url)?.get(digest)),
              hasMarks: keepsMarks(digest.filter),
            };
          });
        const same = runs(each, (a, b) => a.record.element === b.record.element && a.hasMarks === b.hasMarks);
        return { period, versions: same.map(({ first, last }, turn) => ({ ...first, last: last.number, turn })) };
      }),
  );
  const all = byPage.flat().flatMap(({ versions }) => versions);
  const ends = byPage.flat().flatMap(({ versions }) => [known(versions[0]), known(versions.at(-1))]);
  const chosen = new Map(ends.map(({ record }) => [record.element, record]));
  // The periods take turns, so that one page which changes daily does not use up all.
  for (const { record } of all.toSorted((a, b) => a.turn - b.turn))
    if (chosen.size < VERSIONS) chosen.set(record.element, record);
  const peers = byPage.map((periods) => known(periods.at(-1)?.versions.at(-1)).record);
  const examiner = await examine(contents, tree, [...chosen.values()], peers);
  for (const { period, versions } of byPage.flat()) {
    const quoted = await inTurn(versions, async (each) => ({
      ...each,
      said: await examiner.quote(each.record, each.hasMarks),
    }));
    period.passages = runs(quoted, (a, b) => JSON.stringify(a.said) === JSON.stringify(b.said)).flatMap(
      ({ first, last }) => (first.said ? [{ first: first.number, last: last.last, ...first.said }] : []),
    );
  }
  return examiner.aboutMissing(all.filter(({ record }) => chosen.has(record.element)));
}

export async function answerWhen(sources: Sources, question: QuestionOf<"when">): Promise<Answered<WhenAnswer>> {
  const { first, last } = question;
  const query = parseQuery(question.query);
  const digests = await sources.log.digestsFrom(first, last);
  const { matches, left } = await settle(sources, digests, query);
  const versionsByUrl = new Map<string, Versions>();
  for (const [digest, records] of matches) {
    for (const record of records) remembered(versionsByUrl, record.url, () => new Map()).set(digest, record);
  }
  let lacksLookups = false;
  const pages = await inTurn(versionsByUrl, async ([url, versions]) => {
    const { snapshots, isMissing } = await partlyReadIn(sources, digests, query.tree, versions);
    lacksLookups ||= isMissing;
    return pageOf(sources, digests, url, versions, snapshots);
  });
  pages.sort((a, b) => known(a.periods[0]).first - known(b.periods[0]).first || compareTexts(a.url, b.url));
  const asked = { query: query.text, understood: spell(query.tree), parsed: query, first, last };
  const stretches = uncrawled(digests);
  const warnings = await addPassages(sources, digests, query.tree, pages, versionsByUrl);
  if (lacksLookups) warnings.push(warning("partly_read_unchecked"));
  if (left.some(({ postingsRoot }) => postingsRoot)) warnings.push(warning("postings_missing_in_range"));
  warnings.push(...(await aboutSecrets(sources, digests, left)));
  return { answer: { kind: "when", ...asked, count: pages.length, pages, stretches }, digests, warnings };
}
