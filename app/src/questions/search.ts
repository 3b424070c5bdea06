/** docs/specification/protocol.md, "A search". */

import { searchAccumulators } from "../accumulators/search.ts";
import { known, need } from "../base/failures.ts";
import { inTurn } from "../base/lists.ts";
import type { QuestionOf } from "../evidence/question.ts";
import type { Piece } from "../lines.ts";
import { searchPostings } from "../postings/search.ts";
import { parseQuery, type Query } from "../query/parser.ts";
import { literals, spell, type Tree } from "../query/tree.ts";
import { keepsMarks } from "../quoting/marks.ts";
import { isInTitle } from "../quoting/occurrences.ts";
import { examine, PASSAGES } from "../quoting/passages.ts";
import type { PageRecord } from "../snapshot/contents.ts";
import { countOf, type Digest, hasStaleOrArchived } from "../snapshot/digest.ts";
import { parameter } from "../snapshot/replies.ts";
import { warning } from "../vocabulary.ts";
import { aboutDoubts } from "../warnings/passages.ts";
import { aboutSecrets, checkResults } from "./results.ts";
import type { Answered, Sources } from "./shared.ts";

export interface Hit {
  url: string;
  title: string;
  media_type: string;
  version: string;
  stale_since: number | null;
  source: string;
  score: number | null;
  text: string | undefined;
  snippet: Piece[];
  /** Why the page may not have plainly said this, such as "struck". Null if its text was not examined. */
  doubts: string[] | null;
  partly_read: boolean;
}

export interface SearchAnswer {
  kind: "search";
  query: string;
  understood: string;
  parsed: Query;
  scheme: string;
  /** Of all results, of which `results` may be a part. */
  count: number;
  offset: number;
  results: Hit[];
  order: "proved" | "unproved";
  top: number | null;
  complete: boolean;
}

interface Result {
  record: PageRecord;
  score: number | null;
}

async function matches(
  sources: Sources,
  digest: Digest,
  query: Query,
  { scheme, top }: QuestionOf<"search">,
): Promise<{ count: number; complete: boolean; window(start: number, stop: number): Promise<Result[]> }> {
  if (scheme !== "postings") {
    const elements = await searchAccumulators(sources, digest, query, scheme);
    const resultOf = async (element: string) => ({ record: await sources.contents.record(element), score: null });
    return {
      count: elements.length,
      complete: true,
      window: (start, stop) => inTurn(elements.slice(start, stop), resultOf),
    };
  }
  const { replies, contents, erasures } = sources;
  const route = await erasures.routeFor([digest.number]);
  const reply = replies.get(
    `${route}snapshots/${digest.number}/postings?q=${parameter(query.text)}${top ? `&top=${top}` : ""}`,
  );
  return searchPostings(reply, await erasures.amended(digest), query.tree, top, (element) => contents.record(element));
}

/**
 * Q10 and H5: whether a page may match only because a part of it was not read.
 * That part could have words and links. A page's address, type and title are known without it.
 */
export const unreadPartsMatter = (tree: Tree, digest: Digest): boolean =>
  countOf(digest, ["partial", "stale"]) > 0 &&
  literals(tree).some(
    ({ atom, wanted }) => !wanted && (atom.kind === "field" ? atom.term.startsWith("link:") : !isInTitle(atom)),
  );

/** Q10 */
async function marksOf({ lookups }: Sources, digest: Digest, { url, element }: PageRecord) {
  if (!hasStaleOrArchived(digest)) return { stale_since: null, source: url.startsWith("file:") ? "file" : "crawl" };
  const entry = await lookups.entry(digest, url);
  need(entry?.element === element, "Q10", `the crawler's index and its list of pages disagree about ${url}`);
  return { stale_since: entry.staleSince || null, source: entry.source };
}

export async function answerSearch(sources: Sources, question: QuestionOf<"search">): Promise<Answered<SearchAnswer>> {
  const query = parseQuery(question.query);
  const digest = await sources.log.choose(question);
  const { count, complete, window } = await matches(sources, digest, query, question);
  const { offset, limit } = sources.listing ?? { offset: 0, limit: count };
  const results = await window(offset, offset + limit);
  await checkResults(sources, query.tree, [[digest, results.map(({ record }) => record)]]);
  // The warnings are about the first results, whichever are listed.
  const first = (await window(0, PASSAGES)).map(({ record }) => record);
  const records = [
    ...new Map([...first, ...results.map(({ record }) => record)].map((each) => [each.element, each])).values(),
  ];

  const [hasMarks, mayBePartial] = [keepsMarks(digest.filter), unreadPartsMatter(query.tree, digest)];
  const examiner = await examine(sources.contents, query.tree, sources.listing ? records : first, first);
  const findings = await inTurn(records, async (record) => {
    const quoted = await examiner.quote(record, hasMarks);
    const isPartial = mayBePartial && (await sources.lookups.isPartlyRead(digest, record.url));
    return { element: record.element, quoted, isPartial };
  });
  const warnings = [
    ...aboutDoubts(
      findings
        .slice(0, first.length)
        .map(({ quoted, isPartial }) => [...(quoted?.doubts ?? []), ...(isPartial ? ["partly_read"] : [])]),
    ),
    ...examiner.aboutMissing(first.map((record) => ({ record, hasMarks }))),
    ...(findings.some(({ isPartial }) => isPartial === undefined) ? [warning("partly_read_unchecked")] : []),
    ...(await aboutSecrets(sources, [digest], question.scheme === "postings" ? [] : [digest])),
  ];

  const byElement = new Map(findings.map((each) => [each.element, each]));
  const hits = await inTurn(results, async ({ record, score }): Promise<Hit> => {
    const { url, title, mediaType, element } = record;
    const { quoted, isPartial = false } = known(byElement.get(element));
    return {
      url,
      title,
      media_type: mediaType,
      version: element,
      ...(await marksOf(sources, digest, record)),
      score,
      text: examiner.textOf(record),
      ...(quoted ?? { snippet: [], doubts: null }),
      partly_read: isPartial,
    };
  });
  const answer: SearchAnswer = {
    kind: "search",
    query: query.text,
    understood: spell(query.tree),
    parsed: query,
    scheme: question.scheme,
    count,
    offset,
    results: hits,
    order: question.scheme === "postings" ? "proved" : "unproved",
    top: question.top ?? null,
    complete,
  };
  return { answer, digests: [digest], warnings };
}
