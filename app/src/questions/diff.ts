/** U3, V2 and V3 of docs/specification/protocol.md, and A4 of assets.md: all that differs between two snapshots. */

import { assetChanges, type PageAssets } from "../assets/changes.ts";
import { type Part, partsThatDiffer } from "../assets/revisions.ts";
import { type Bodies, picturesOf } from "../assets/shown.ts";
import { compareTexts, equal } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { inTurn } from "../base/lists.ts";
import type { QuestionOf } from "../evidence/question.ts";
import type { PageRecord } from "../snapshot/contents.ts";
import type { Digest } from "../snapshot/digest.ts";
import { type Entry, readCapture, readEntry } from "../snapshot/leaves.ts";
import { partsOf, walkParts } from "../snapshot/listings.ts";
import { Lookups } from "../snapshot/lookups.ts";
import { type Warning, warning } from "../vocabulary.ts";
import { type Answered, recordOf, type Sources, type Status, statusOf, titledStatus } from "./shared.ts";

export type ChangeKind = "changed" | "added" | "removed" | "status" | "bytes_only" | "reread";

export interface Change {
  url: string;
  before: Status;
  after: Status;
  texts?: [before: string, after: string] | undefined;
  links_added: string[];
  links_removed: string[];
  /** The links differ, and the file does not show how. */
  lacksLinks?: boolean;
}

export interface DiffAnswer extends Record<ChangeKind, Change[]> {
  kind: "diff";
  /** If not, the next two say nothing. */
  pictures_compared: boolean;
  pictures: PageAssets[];
  other_assets: PageAssets[];
  /** The pages that have another screenshot, and in which nothing else was found to differ. */
  screenshots: string[];
  bodies: Bodies;
}

type Pair<T> = [T, T];
type Entries = Pair<Entry | undefined>;

/** U3 */
async function changedEntries(
  { replies, erasures }: Sources,
  [old, young]: Pair<Digest>,
): Promise<Map<string, Entries>> {
  const parts = partsOf(replies, `snapshots/${old.number}/diff/${young.number}`, [old, young]);
  const values = await walkParts(parts, old.pageRoot, young.pageRoot);
  const pairs = await inTurn(
    values,
    async ([before, after]): Promise<Entries> => [
      await erasures.applied(old, before && readEntry(before)),
      await erasures.applied(young, after && readEntry(after)),
    ],
  );
  return new Map(pairs.map((pair) => [known(pair[0] ?? pair[1]).url, pair]));
}

/** V2 and A4: what differs in each URL's `served`, as far as the captures tell. */
async function servedOtherwise(sources: Sources, [old, young]: Pair<Digest>): Promise<[string, Part[]][]> {
  const { replies, lookups, erasures } = sources;
  if (!old.captureRoot || !young.captureRoot || equal(old.captureRoot, young.captureRoot)) return [];
  const parts = partsOf(replies, `snapshots/${old.number}/captures/${young.number}`, [old, young]);
  const given = parts.filter(({ isGiven }) => isGiven);
  lookups.lackedCaptures ||= given.length < parts.length;
  const found: [string, Part[]][] = [];
  for (const values of await walkParts(given, old.captureRoot, young.captureRoot)) {
    const [before, after] = values.map((value) => value && readCapture(value));
    if (!before?.served || !after?.served || (await erasures.has(after.url, old, young))) continue;
    found.push([after.url, partsThatDiffer(before.served, after.served)]);
  }
  return found;
}

async function kindOf({ lookups }: Sources, digests: Pair<Digest>, [before, after]: Entries): Promise<ChangeKind> {
  if ((before?.element ?? "") === (after?.element ?? "")) return "status";
  if (await lookups.wasReread({ digest: digests[0], entry: before }, { digest: digests[1], entry: after }))
    return "reread";
  if (!before?.element) return "added";
  return after?.element ? "changed" : "removed";
}

async function editsOf({ contents }: Sources, before: PageRecord, after: PageRecord): Promise<Partial<Change>> {
  const texts: Pair<string> = [await contents.text(before), await contents.text(after)];
  if (equal(before.linksHash, after.linksHash)) return { texts };
  const [old, now] = [await contents.linksIfGiven(before), await contents.linksIfGiven(after)];
  if (!old || !now) return { texts, lacksLinks: true };
  const without = (links: string[], others: Set<string>) => links.filter((link) => !others.has(link));
  return { texts, links_added: without(now, new Set(old)), links_removed: without(old, new Set(now)) };
}

/** A4 and A7 */
async function compareAssets(sources: Sources, [old, young]: Pair<Digest>, changed: Map<string, Entries>) {
  const found = await assetChanges(sources, old, young);
  const { pictures = [], others = [], unpaired = [] } = typeof found === "object" ? found : {};
  // A page that came or went is listed for that.
  const stayed = unpaired.filter(({ url }) => changed.get(url)?.every((entry) => entry?.element) ?? true);
  const count = stayed.filter((leaf) => leaf.pictures > 0).length;
  const warnings: Warning[] = found === "withheld" ? [warning("assets_missing")] : [];
  if (count > 0) warnings.push(warning("pictures_kept_once", { count }));
  return [{ pictures_compared: typeof found === "object", pictures, other_assets: others }, warnings] as const;
}

export interface ChangeCounts extends Record<"added" | "changed" | "removed" | "reread", number> {
  /** Of pages. Undefined where pictures are not compared. */
  pictures: number | undefined;
}

/** `old` is undefined before the first snapshot. Gives undefined if captures that V3 needs are missing. */
export async function countChanges(sources: Sources, old: Digest | undefined, young: Digest) {
  const counts = { added: old ? 0 : young.pages, changed: 0, removed: 0, reread: 0, status: 0, bytes_only: 0 };
  const assets = old && (await assetChanges(sources, old, young));
  const pictures = typeof assets === "object" ? assets.pictures.length : old ? undefined : 0;
  if (!old || equal(old.pageRoot, young.pageRoot)) return { ...counts, pictures };
  const apart = { ...sources, lookups: new Lookups(sources.replies, sources.erasures) };
  for (const pair of (await changedEntries(apart, [old, young])).values())
    counts[await kindOf(apart, [old, young], pair)]++;
  return apart.lookups.lackedCaptures ? undefined : { ...counts, pictures };
}

export async function answerDiff(sources: Sources, question: QuestionOf<"diff">): Promise<Answered<DiffAnswer>> {
  const { log, contents, lookups } = sources;
  const digests: Pair<Digest> = [await log.digest(question.old), await log.digest(question.new)];
  const changed = await changedEntries(sources, digests);
  const served = await servedOtherwise(sources, digests);
  const having = (...wanted: Part[]) =>
    served.flatMap(([url, parts]) => (wanted.some((each) => parts.includes(each)) ? url : []));
  const otherBytes = new Set(having("body", "rendering"));
  const [assets, aboutAssets] = await compareAssets(sources, digests, changed);
  const pages = [...assets.pictures, ...assets.other_assets];
  const answer: DiffAnswer = {
    kind: "diff",
    changed: [],
    added: [],
    removed: [],
    status: [],
    bytes_only: [],
    reread: [],
    ...assets,
    screenshots: [],
    bodies: await picturesOf(contents, question.texts ? pages.flatMap((page) => page.assets) : []),
  };
  for (const url of [...new Set([...changed.keys(), ...otherBytes])].sort(compareTexts)) {
    const same = changed.has(url) ? undefined : await lookups.entry(digests[1], url);
    const [before, after] = changed.get(url) ?? [same, same];
    const status = async (entry: Entry | undefined) => (same ? statusOf(entry) : titledStatus(sources, entry));
    const statuses = { before: await status(before), after: await status(after) };
    const change: Change = { url, ...statuses, links_added: [], links_removed: [] };
    if (question.texts && before?.element !== after?.element) {
      const [old, now] = [await recordOf(sources, before), await recordOf(sources, after)];
      if (old && now) Object.assign(change, await editsOf(sources, old, now));
    }
    const kind = changed.has(url) ? await kindOf(sources, digests, [before, after]) : undefined;
    if (kind) answer[kind].push(change);
    if (kind === "reread" && otherBytes.has(url))
      answer.bytes_only.push({ ...change, texts: undefined, links_added: [], links_removed: [] });
    if (before?.bodyHash && after?.bodyHash && before.element === after.element) {
      if (otherBytes.has(url) || (!after.element && before.bodyHash !== after.bodyHash)) answer.bytes_only.push(change);
    }
  }
  const listed = [answer.changed, answer.added, answer.removed, answer.reread, answer.bytes_only, pages];
  const urls = new Set(listed.flat().map(({ url }) => url));
  answer.screenshots = having("screenshot")
    .filter((url) => !urls.has(url))
    .sort(compareTexts);
  const lacksLinks = [...answer.changed, ...answer.reread].some((change) => change.lacksLinks);
  return { answer, digests, warnings: lacksLinks ? [warning("links_missing")] : [], aboutAssets };
}
