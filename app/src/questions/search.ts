/** docs/specification/protocol.md, "A search". */

import { searchAccumulators } from "../accumulators/search.ts";
import { need } from "../base/failures.ts";
import { inTurn } from "../base/lists.ts";
import type { QuestionOf } from "../evidence/question.ts";
import type { Piece } from "../lines.ts";
import { searchPostings } from "../postings/search.ts";
import { parseQuery, type Query } from "../query/parser.ts";
import { spell } from "../query/tree.ts";
import type { PageRecord } from "../snapshot/contents.ts";
import { type Digest, hasStaleOrArchived } from "../snapshot/digest.ts";
import { parameter } from "../snapshot/replies.ts";
import type { Answered, Sources } from "./shared.ts";

const RESULTS_WITH_PASSAGES = 20;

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

async function matches(
  sources: Sources,
  digest: Digest,
  query: Query,
  { scheme, top }: QuestionOf<"search">,
): Promise<{ results: { record: PageRecord; score: number | null }[]; complete: boolean }> {
  if (scheme !== "postings") {
    const records = await searchAccumulators(sources, digest, query, scheme);
    return { results: records.map((record) => ({ record, score: null })), complete: true };
  }
  const reply = sources.replies.get(
    `snapshots/${digest.number}/postings?q=${parameter(query.text)}${top ? `&top=${top}` : ""}`,
  );
  return searchPostings(reply, digest, query.tree, top, (element) => sources.contents.record(element));
}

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
  const { results, complete } = await matches(sources, digest, query, question);
  const hits = await inTurn(results.entries(), async ([rank, { record, score }]): Promise<Hit> => {
    const text = rank < RESULTS_WITH_PASSAGES ? await sources.contents.textIfGiven(record) : undefined;
    const { url, title, mediaType, element } = record;
    return {
      url,
      title,
      media_type: mediaType,
      version: element,
      ...(await marksOf(sources, digest, record)),
      score,
      text,
      snippet: [],
      doubts: null,
      partly_read: false,
    };
  });
  const answer: SearchAnswer = {
    kind: "search",
    query: query.text,
    understood: spell(query.tree),
    parsed: query,
    scheme: question.scheme,
    count: hits.length,
    offset: 0,
    results: hits,
    order: question.scheme === "postings" ? "proved" : "unproved",
    top: question.top ?? null,
    complete,
  };
  return { answer, digests: [digest] };
}
