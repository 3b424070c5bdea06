/** U4 of docs/specification/protocol.md: every URL that is not plainly indexed. */

import { type Bytes, compareTexts } from "../base/bytes.ts";
import { need } from "../base/failures.ts";
import { distinct } from "../base/lists.ts";
import type { QuestionOf } from "../evidence/question.ts";
import { countOf } from "../snapshot/digest.ts";
import { readEntry } from "../snapshot/leaves.ts";
import { partsOf } from "../snapshot/listings.ts";
import { openLeaves } from "../snapshot/tree.ts";
import { type Answered, type Sources, type Status, statusOf } from "./shared.ts";

export interface CoverageAnswer {
  kind: "coverage";
  count: number;
  pages: Status[];
}

export async function answerCoverage(
  { log, replies }: Sources,
  question: QuestionOf<"coverage">,
): Promise<Answered<CoverageAnswer>> {
  const digest = await log.choose(question);
  const parts = partsOf(replies, `snapshots/${digest.number}/coverage`, [digest]);
  const leaves = new Map<string, Bytes>();
  for (const part of parts) {
    const tree = await part.tree("tree", digest.pageRoot);
    for (const [key, value] of openLeaves(tree)) leaves.set(key, value);
  }
  const entries = Array.from(leaves.values(), readEntry).filter(({ outcome }) => outcome !== "indexed");
  const byOutcome = Map.groupBy(entries, ({ outcome }) => outcome);
  for (const outcome of distinct([...byOutcome.keys(), ...Object.keys(digest.coverage.outcomes)])) {
    const isWhole = outcome === "indexed" || (byOutcome.get(outcome)?.length ?? 0) === countOf(digest, [outcome]);
    need(isWhole, "U4", "the listing does not have as many pages as the crawler signed for");
  }
  entries.sort((a, b) => compareTexts(a.outcome, b.outcome) || compareTexts(a.url, b.url));
  const pages = entries.map((entry) => statusOf(entry));
  return { answer: { kind: "coverage", count: pages.length, pages }, digests: [digest] };
}
