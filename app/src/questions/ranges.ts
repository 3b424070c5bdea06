/** H2 and H3 of docs/specification/protocol.md: the pages that match in each snapshot of a range. */

import { searchAccumulators, termsOf } from "../accumulators/search.ts";
import { equal } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { distinct, inTurn, runs } from "../base/lists.ts";
import { searchRange } from "../postings/search.ts";
import { toConjunctions } from "../query/conjunctions.ts";
import type { Query } from "../query/parser.ts";
import type { PageRecord } from "../snapshot/contents.ts";
import type { Digest } from "../snapshot/digest.ts";
import { numbersOf } from "../snapshot/erasures.ts";
import { parameter } from "../snapshot/replies.ts";
import { checkResults } from "./results.ts";
import type { Sources } from "./shared.ts";

type Matches = Map<Digest, PageRecord[]>;

async function byPostings({ replies, contents, erasures }: Sources, digests: Digest[], query: Query): Promise<Matches> {
  const matches: Matches = new Map();
  const paths = replies.matching("(amended/\\d+/|)snapshots/([1-9]\\d*)/postings/([1-9]\\d*)\\?q=(.*)");
  for (const [path, route, a, b, q] of paths) {
    const covered = digests.filter(({ number }) => number >= Number(a) && number <= Number(b));
    const isInRange = covered.length === Number(b) - Number(a) + 1 && covered.every(({ postingsRoot }) => postingsRoot);
    if (q !== parameter(query.text) || !isInRange || covered.every((digest) => matches.has(digest))) continue;
    if (route !== (await erasures.routeFor(numbersOf(covered)))) continue;
    const amended = await inTurn(covered, (digest) => erasures.amended(digest));
    for (const [i, elements] of (await searchRange(replies.get(path), amended, query.tree)).entries()) {
      matches.set(known(covered[i]), await inTurn(elements, (element) => contents.record(element)));
    }
  }
  return matches;
}

async function byAccumulators(sources: Sources, digests: Digest[], query: Query): Promise<Matches> {
  const matches: Matches = new Map();
  if (digests.length === 0) return matches;
  const terms = termsOf(toConjunctions(query).conjunctions);
  const hasOneRoot = digests.every(({ termRoot }) => equal(termRoot, known(digests[0]).termRoot));
  const leaves = new Map<Digest, string | undefined>();
  for (const digest of hasOneRoot ? [] : digests) {
    const firstWithRoot = known(digests.find(({ termRoot }) => equal(termRoot, digest.termRoot)));
    leaves.set(digest, await sources.lookups.termLeaves(firstWithRoot, terms));
  }
  // X5
  const erased = new Map<Digest, string>();
  for (const digest of digests) {
    const versions = (await sources.erasures.pagesIn([digest.number])).flatMap(({ version }) => version ?? []);
    erased.set(digest, distinct(versions).sort().join());
  }
  const haveOneAnswer = (a: Digest, b: Digest) =>
    b.number === a.number + 1 &&
    equal(a.publicPoint, b.publicPoint) &&
    erased.get(a) === erased.get(b) &&
    (equal(a.termRoot, b.termRoot) || (leaves.get(a) !== undefined && leaves.get(a) === leaves.get(b)));
  for (const { first, items } of runs(digests, haveOneAnswer)) {
    const elements = await searchAccumulators(sources, first, query, "compact");
    const records = await inTurn(elements, (element) => sources.contents.record(element));
    for (const digest of items) matches.set(digest, records);
  }
  return matches;
}

/** `left` are the snapshots that the accumulators settled. */
export async function settle(sources: Sources, digests: Digest[], query: Query) {
  const settled = await byPostings(sources, digests, query);
  const left = digests.filter((digest) => !settled.has(digest));
  const matches: Matches = new Map([...settled, ...(await byAccumulators(sources, left, query))]);
  await checkResults(sources, query.tree, matches);
  return { matches, left };
}
