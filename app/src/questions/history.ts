/** U2 of docs/specification/protocol.md, and A5 of assets.md: one URL in every snapshot. */

import { holdsHtml } from "../assets/look.ts";
import { goesOn, hasPairs, ListComparer, partsThatDiffer, type Revision } from "../assets/revisions.ts";
import { type Bodies, picturesOf } from "../assets/shown.ts";
import { type Bytes, hex } from "../base/bytes.ts";
import { known, need } from "../base/failures.ts";
import { sameJson } from "../base/json.ts";
import { distinct, inTurn, runs } from "../base/lists.ts";
import type { QuestionOf } from "../evidence/question.ts";
import { type Asset, type AssetLeaf, readAssetLeaf } from "../snapshot/assets.ts";
import type { Digest } from "../snapshot/digest.ts";
import { type Entry, readCapture, readEntry, type Served } from "../snapshot/leaves.ts";
import { pageKey, type Sighting } from "../snapshot/lookups.ts";
import { lookUp, nodesForKeys, openTree } from "../snapshot/tree.ts";
import { canonicalUrl } from "../text/urls.ts";
import { nameSnapshots, type Warning, warning } from "../vocabulary.ts";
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
  titledStatus,
  uncrawled,
} from "./shared.ts";

export interface Period extends Bounds, Status {
  reread: boolean;
  stretches: Stretch[];
  revisions: Revision[];
}

export interface HistoryAnswer {
  kind: "history";
  url: string;
  periods: Period[];
  /** The snapshots that hold the page, and not its capture or its list of assets. */
  bytes_not_compared: number[];
  pictures_not_compared: number[];
  bodies: Bodies;
}

/** A URL's value in one tree of a snapshot. `route` is the end of that tree's route. */
async function valueIn({ replies, log }: Sources, route: string, number: number, root: Bytes, url: string) {
  const key = await pageKey(url);
  const place = replies.counting(`${log.route}/history/${hex(key)}${route}`, number);
  if (!place) return "withheld";
  return lookUp(await openTree(replies.item(place, "trees").bytes(), root, nodesForKeys(1)), key);
}

async function entryIn(sources: Sources, digest: Digest, url: string): Promise<Entry | undefined> {
  const value = await valueIn(sources, "", digest.number, digest.pageRoot, url);
  need(value !== "withheld", "E2", `the evidence lacks the state of ${url} in snapshot ${digest.number}`);
  return sources.erasures.applied(digest, value && readEntry(value));
}

/** A5: the page's value in that tree of each snapshot, by its number. A7: undefined if any proof is missing. */
async function valuesIn(sources: Sources, tree: "capture" | "asset", sightings: Sighting[], spellings: string[]) {
  const values = new Map<number, Bytes>();
  for (const { digest, entry } of sightings) {
    const root = digest[`${tree}Root`];
    for (const url of spellings) {
      const value = root && (await valueIn(sources, `/${tree}s`, digest.number, root, url));
      if (value === "withheld") return undefined;
      if (value && url === entry?.url && !entry.erased) values.set(digest.number, value);
    }
  }
  return values;
}

/** A7: undefined if any is missing. */
async function listsIn(sources: Sources, sightings: Sighting[], spellings: string[]) {
  const values = await valuesIn(sources, "asset", sightings, spellings);
  const lists = new Map<number, { leaf: AssetLeaf; assets: Asset[] }>();
  for (const [number, value] of values ?? []) {
    const leaf = readAssetLeaf(value);
    const assets = await sources.contents.assetsIfGiven(leaf);
    if (!assets) return undefined;
    lists.set(number, { leaf, assets });
  }
  return values && lists;
}

/** A5. Fills in each period's revisions, and says where nothing could be compared. */
async function revise(
  sources: Sources,
  answer: HistoryAnswer,
  sightings: Sighting[],
  spellings: string[],
): Promise<Warning[]> {
  const captures = await valuesIn(sources, "capture", sightings, spellings);
  const lists = await listsIn(sources, sightings, spellings);
  const comparer = new ListComparer();
  let earlier: { served: Served; element: string; number: number } | undefined;
  for (const { first, last, reread, revisions } of answer.periods) {
    for (const { digest, entry } of sightings.slice(first - 1, last)) {
      const { number } = digest;
      const [capture, list] = [captures?.get(number), lists?.get(number)?.assets];
      const served = entry?.bodyHash && capture ? readCapture(capture).served : undefined;
      if (entry?.bodyHash && !served) answer.bytes_not_compared.push(number);
      if (!list && (await holdsHtml(sources.contents, entry))) answer.pictures_not_compared.push(number);

      const keepsVersion = earlier?.element === entry?.element || (reread && number === first);
      const parts = earlier && served && keepsVersion ? partsThatDiffer(earlier.served, served) : [];
      const { pictures, others, since = earlier?.number ?? number } = comparer.next(digest, list);
      if (entry && served) earlier = { served, element: entry.element, number };
      const revision = { ...boundsOf(digest, digest), since, parts, pictures, other_assets: others };
      const previous = revisions.at(-1);
      if (previous && goesOn(previous, revision))
        Object.assign(previous, boundsOf(known(sightings[previous.first - 1]).digest, digest));
      else if (parts.length > 0 || hasPairs(revision)) revisions.push(revision);
    }
  }
  const newestFirst = answer.periods.flatMap(({ revisions }) => revisions).reverse();
  const pairs = newestFirst.flatMap(({ pictures, other_assets }) => [...pictures, ...other_assets]);
  answer.bodies = await picturesOf(sources.contents, pairs);
  const unseen = [...(lists ?? [])].flatMap(([number, { leaf }]) => (leaf.unseenPictures > 0 ? { number } : []));
  return [
    ...(captures ? [] : [warning("history_captures_missing")]),
    ...(lists ? [] : [warning("assets_missing")]),
    ...(unseen.length > 0 ? [warning("history_pictures_unseen", { snapshots: nameSnapshots(unseen) })] : []),
  ];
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
      stretches: uncrawled(items.map(({ digest }) => digest)),
      revisions: [],
    };
  });
  const warnings = sightings.flatMap((sighting) => aboutStripping(url, question.strip, sighting));
  const answer: HistoryAnswer = {
    kind: "history",
    url,
    periods,
    bytes_not_compared: [],
    pictures_not_compared: [],
    bodies: new Map(),
  };
  const aboutAssets = await revise(sources, answer, sightings, spellings);
  return { answer, digests, spellings, warnings: [...warnings, ...aboutRoute(question.url)], aboutAssets };
}
