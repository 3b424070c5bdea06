/** P6 to P9 of docs/specification/postings.md: the answers that a reply settles. */

import { compareTexts } from "../base/bytes.ts";
import { known, need } from "../base/failures.ts";
import type { Json } from "../base/json.ts";
import { distinct, inTurn, runs } from "../base/lists.ts";
import { literals, phrasesIn, type Tree } from "../query/tree.ts";
import type { PageRecord } from "../snapshot/contents.ts";
import { termIn } from "../snapshot/lookups.ts";
import { nodesForKeys, openTree } from "../snapshot/tree.ts";
import { wordsOf } from "../text/tokens.ts";
import { type Amended, segmentsOf } from "./amendments.ts";
import type { Segment, Signed } from "./manifest.ts";
import { FALSE, SegmentSearch, TRUE } from "./matching.ts";
import { Bag } from "./nodes.ts";
import { openTables } from "./tables.ts";

const RANKING = "authcrawl-bm25/1";

export interface Scored {
  record: PageRecord;
  score: number;
}

export interface Ranking {
  count: number;
  complete: boolean;
  /** The results from `start` up to `stop`, in order. It needs only the records that can be among them. */
  window(start: number, stop: number): Promise<Scored[]>;
}

/** A live page for which the query is not false. */
interface Candidate {
  page: number;
  matches: boolean;
  /** Where it is opened in its page table. */
  element: string | undefined;
}

interface Bounded extends Candidate {
  segment: number;
  bound: number;
  isExact: boolean;
}

const byRank = (a: Scored, b: Scored): number => b.score - a.score || compareTexts(a.record.url, b.record.url);

const idf = (count: number, pages: number): number =>
  ((2n * BigInt(pages) + 2n) ** 16n / (2n * BigInt(count) + 1n) ** 16n).toString(2).length;

/** P6. A word that is on no page has the idf 0, so P3 still applies to it. */
async function idfsOf(tree: Tree, digest: Signed, reply: Json): Promise<Map<string, number>> {
  need(digest.ranking === RANKING, "P6", "the snapshot has a ranking that this checker does not know");
  const phrases = literals(tree).flatMap(({ atom, wanted }) => (wanted ? phrasesIn(atom) : []));
  const words = distinct(phrases.flatMap(({ tokens }) => wordsOf(tokens).map(({ word }) => word)));
  const terms = await openTree(reply.get("terms").bytes(), digest.termRoot, nodesForKeys(words.length));
  const idfs = new Map<string, number>();
  for (const word of words) {
    const leaf = await termIn(terms, word);
    idfs.set(word, leaf ? idf(leaf.count, digest.pages) : 0);
  }
  return idfs;
}

async function candidatesIn(
  search: SegmentSearch,
  tree: Tree,
  table: Map<number, string>,
  isAlive: (page: number) => boolean,
): Promise<Candidate[]> {
  const found: Candidate[] = [];
  (await search.truths(tree)).forEach((truth, page) => {
    if (truth !== FALSE && isAlive(page)) found.push({ page, matches: truth === TRUE, element: table.get(page) });
  });
  return found;
}

function settledElement({ matches, element }: Candidate, rule: string): string {
  need(matches, rule, "the proof leaves open whether some pages match");
  need(element, rule, "the answer leaves out a page that matches");
  return element;
}

/** P7. A segment's pages are in the order of their URLs, so only ties between segments need more records. */
async function windowOf(
  matches: Bounded[],
  start: number,
  stop: number,
  recordOf: (element: string) => Promise<PageRecord>,
) {
  const needed: Bounded[][] = [];
  let [rank, skipped] = [0, 0];
  for (const { items: tied } of runs(matches, (a, b) => a.bound === b.bound)) {
    const parts = runs(tied, (a, b) => a.segment === b.segment);
    const before = Math.max(0, start - rank);
    const passed = before >= tied.length ? tied.length : parts.length === 1 ? before : 0;
    for (const { items } of parts) needed.push(items.slice(passed, Math.max(0, stop - rank)));
    skipped += passed;
    rank += tied.length;
  }
  const results = await inTurn(needed.flat(), async ({ element, bound }) => ({
    record: await recordOf(known(element)),
    score: bound,
  }));
  return results.sort(byRank).slice(start - skipped, Math.max(0, stop - skipped));
}

/** P7 and P8. `recordOf` gives the records that the reply itself does not have. */
export async function searchPostings(
  reply: Json,
  digest: Amended,
  tree: Tree,
  top: number | undefined,
  recordOf: (element: string) => Promise<PageRecord>,
): Promise<Ranking> {
  const bag = await Bag.of(reply.get("nodes").bytes());
  const segments = segmentsOf(bag, digest);
  const { tables, records } = await openTables(reply, segments);
  const idfs = await idfsOf(tree, digest, reply);
  const candidates: Bounded[] = [];
  for (const [i, segment] of segments.entries()) {
    const search = new SegmentSearch(bag, segment);
    const { bounds, isLoose } = await search.bounds(idfs);
    for (const found of await candidatesIn(search, tree, known(tables[i]), (page) => !segment.dead.has(page))) {
      candidates.push({ ...found, segment: i, bound: known(bounds[found.page]), isExact: !isLoose[found.page] });
    }
  }

  const named = candidates.flatMap((candidate) => {
    const record = records.get(candidate.element ?? "");
    return record && candidate.matches && candidate.isExact ? [{ record, score: candidate.bound, candidate }] : [];
  });
  if (top === undefined || named.length <= top) {
    for (const candidate of candidates) {
      settledElement(candidate, "P7");
      need(candidate.isExact, "P7", "the proof leaves a result's score open");
    }
    need(
      candidates.length <= (top ?? Infinity),
      "P8",
      "the answer withholds the records that would show the best results",
    );
    candidates.sort((a, b) => b.bound - a.bound);
    return {
      count: candidates.length,
      complete: true,
      window: (start, stop) => windowOf(candidates, start, stop, recordOf),
    };
  }

  const results = named.sort(byRank).slice(0, top);
  const last = known(results.at(-1));
  // In each segment, the first page from which on no URL is before the last result's.
  const notBefore = tables.map((table) => {
    const isLate = (record: PageRecord | undefined) => record && compareTexts(record.url, last.record.url) >= 0;
    return [...table].find(([, element]) => isLate(records.get(element)))?.[0] ?? Infinity;
  });
  const displaces = ({ bound, segment, page }: Bounded) =>
    bound > last.score || (bound === last.score && page < known(notBefore[segment]));
  const chosen = new Set(results.map(({ candidate }) => candidate));
  const isBest = candidates.every((candidate) => chosen.has(candidate) || !displaces(candidate));
  need(isBest, "P8", "the proof does not rule out a better result than the last one");
  return { count: results.length, complete: false, window: async (start, stop) => results.slice(start, stop) };
}

/** P9. For each of the snapshots, the elements that match. */
export async function searchRange(reply: Json, digests: Amended[], tree: Tree): Promise<string[][]> {
  const bag = await Bag.of(reply.get("nodes").bytes());
  const manifests = digests.map((digest) => segmentsOf(bag, digest));
  const listings = [...Map.groupBy(manifests.flat(), ({ identity }) => identity).values()];
  const segments: Segment[] = listings.map((same) => known(same[0]));
  const { tables } = await openTables(reply, segments);
  const matches = new Map<string, { page: number; element: string }[]>();
  for (const [i, segment] of segments.entries()) {
    const isEverAlive = (page: number) => known(listings[i]).some(({ dead }) => !dead.has(page));
    const candidates = await candidatesIn(new SegmentSearch(bag, segment), tree, known(tables[i]), isEverAlive);
    matches.set(
      segment.identity,
      candidates.map((found) => ({ page: found.page, element: settledElement(found, "P9") })),
    );
  }
  const liveMatches = ({ identity, dead }: Segment) =>
    known(matches.get(identity)).filter(({ page }) => !dead.has(page));
  return manifests.map((manifest) => manifest.flatMap(liveMatches).map(({ element }) => element));
}
