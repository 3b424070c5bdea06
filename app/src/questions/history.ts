/** U2 of docs/specification/protocol.md: one URL in every snapshot. */

import { hex } from "../base/bytes.ts";
import { sameJson } from "../base/json.ts";
import { distinct, inTurn, runs } from "../base/lists.ts";
import type { QuestionOf } from "../evidence/question.ts";
import type { Digest } from "../snapshot/digest.ts";
import { type Entry, readEntry } from "../snapshot/leaves.ts";
import { pageKey, type Sighting } from "../snapshot/lookups.ts";
import { present } from "../snapshot/replies.ts";
import { lookUp, nodesForKeys, openTree } from "../snapshot/tree.ts";
import { canonicalUrl } from "../text/urls.ts";
import { aboutRoute } from "./page.ts";
import {
  type Answered,
  aboutStripping,
  type Bounds,
  boundsOf,
  entryFor,
  type Sources,
  type Status,
  type Stretch,
  spellingIn,
  stretchesOf,
  titledStatus,
  unlessCrawled,
} from "./shared.ts";

export interface Period extends Bounds, Status {
  reread: boolean;
  stretches: Stretch[];
}

export interface HistoryAnswer {
  kind: "history";
  url: string;
  periods: Period[];
}

async function entryIn({ replies, log }: Sources, digest: Digest, url: string): Promise<Entry | undefined> {
  const key = await pageKey(url);
  const place = replies.counting(`${log.route}/history/${hex(key)}`, digest.number);
  const proof = replies.item(present(place, `the state of ${url} in snapshot ${digest.number}`), "trees").bytes();
  const value = lookUp(await openTree(proof, digest.pageRoot, nodesForKeys(1)), key);
  return value && readEntry(value);
}

export async function answerHistory(
  sources: Sources,
  question: QuestionOf<"history">,
): Promise<Answered<HistoryAnswer>> {
  const url = canonicalUrl(question.url);
  const digests = await sources.log.digestsFrom(1, sources.log.head.size);
  const spellings = distinct([url, ...digests.map((digest) => spellingIn(digest, url, question.strip))]);
  const sightings = await inTurn(digests, async (digest): Promise<Sighting> => {
    const entries = new Map(
      await inTurn(spellings, async (each) => [each, await entryIn(sources, digest, each)] as const),
    );
    return { digest, entry: await entryFor(url, question.strip, digest, async (each) => entries.get(each)) };
  });
  const unchanged = runs(sightings, (a, b) => sameJson(a.entry, b.entry));
  const periods = await inTurn(unchanged.entries(), async ([i, { first, last, items }]): Promise<Period> => {
    const before = unchanged[i - 1]?.last;
    return {
      ...boundsOf(first.digest, last.digest),
      ...(await titledStatus(sources, first.entry)),
      reread: before !== undefined && (await sources.lookups.wasReread(before, first)),
      stretches: stretchesOf(
        items.map(({ digest }) => digest),
        unlessCrawled,
      ),
    };
  });
  const warnings = sightings.flatMap((sighting) => aboutStripping(url, question.strip, sighting));
  return { answer: { kind: "history", url, periods }, digests, warnings: [...warnings, ...aboutRoute(question.url)] };
}
