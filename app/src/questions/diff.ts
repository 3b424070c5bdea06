/** U3, V2 and V3 of docs/specification/protocol.md: all that differs between two snapshots. */

import { type Bytes, compareTexts, equal } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { inTurn } from "../base/lists.ts";
import type { QuestionOf } from "../evidence/question.ts";
import type { PageRecord } from "../snapshot/contents.ts";
import type { Digest } from "../snapshot/digest.ts";
import { type Entry, readCapture, readEntry } from "../snapshot/leaves.ts";
import { type Part, partsOf } from "../snapshot/listings.ts";
import { Lookups } from "../snapshot/lookups.ts";
import { type Difference, differences } from "../snapshot/tree.ts";
import { warning } from "../vocabulary.ts";
import { type Answered, type Sources, type Status, statusOf, titledStatus } from "./shared.ts";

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
}

type Pair<T> = [T, T];
type Entries = Pair<Entry | undefined>;

async function walkParts(parts: Part[], oldRoot: Bytes, newRoot: Bytes): Promise<Difference[]> {
  const walk = async ({ prefix, tree }: Part) =>
    differences(await tree("old", oldRoot), await tree("new", newRoot), prefix);
  return (await inTurn(parts, walk)).flat();
}

/** U3 */
async function changedEntries({ replies }: Sources, [old, young]: Pair<Digest>): Promise<Map<string, Entries>> {
  const parts = partsOf(replies, `snapshots/${old.number}/diff/${young.number}`, [old, young]);
  const values = await walkParts(parts, old.pageRoot, young.pageRoot);
  const pairs = values.map(([before, after]): Entries => [before && readEntry(before), after && readEntry(after)]);
  return new Map(pairs.map((pair) => [known(pair[0] ?? pair[1]).url, pair]));
}

/** V2, as far as the captures tell. */
async function servedOtherBytes({ replies, lookups }: Sources, [old, young]: Pair<Digest>): Promise<Set<string>> {
  if (!old.captureRoot || !young.captureRoot || equal(old.captureRoot, young.captureRoot)) return new Set();
  const parts = partsOf(replies, `snapshots/${old.number}/captures/${young.number}`, [old, young]);
  const given = parts.filter(({ isGiven }) => isGiven);
  lookups.lackedCaptures ||= given.length < parts.length;
  const urls = (await walkParts(given, old.captureRoot, young.captureRoot)).flatMap((values) => {
    const [before, after] = values.map((value) => value && readCapture(value));
    if (!before?.served || !after?.served) return [];
    const [a, b] = [before.served, after.served];
    return a.bodyHash === b.bodyHash && a.renderingHash === b.renderingHash ? [] : [after.url];
  });
  return new Set(urls);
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

export type ChangeCounts = Record<"added" | "changed" | "removed" | "reread", number>;

/** `old` is undefined before the first snapshot. Gives undefined if captures that V3 needs are missing. */
export async function countChanges(sources: Sources, old: Digest | undefined, young: Digest) {
  const counts = { added: old ? 0 : young.pages, changed: 0, removed: 0, reread: 0, status: 0, bytes_only: 0 };
  if (!old || equal(old.pageRoot, young.pageRoot)) return counts;
  const apart = { ...sources, lookups: new Lookups(sources.replies) };
  for (const pair of (await changedEntries(apart, [old, young])).values())
    counts[await kindOf(apart, [old, young], pair)]++;
  return apart.lookups.lackedCaptures ? undefined : counts;
}

export async function answerDiff(sources: Sources, question: QuestionOf<"diff">): Promise<Answered<DiffAnswer>> {
  const { log, contents, lookups } = sources;
  const digests: Pair<Digest> = [await log.digest(question.old), await log.digest(question.new)];
  const changed = await changedEntries(sources, digests);
  const otherBytes = await servedOtherBytes(sources, digests);
  const answer: DiffAnswer = {
    kind: "diff",
    changed: [],
    added: [],
    removed: [],
    status: [],
    bytes_only: [],
    reread: [],
  };
  for (const url of [...new Set([...changed.keys(), ...otherBytes])].sort(compareTexts)) {
    const same = changed.has(url) ? undefined : await lookups.entry(digests[1], url);
    const [before, after] = changed.get(url) ?? [same, same];
    const status = async (entry: Entry | undefined) => (same ? statusOf(entry) : titledStatus(sources, entry));
    const statuses = { before: await status(before), after: await status(after) };
    const change: Change = { url, ...statuses, links_added: [], links_removed: [] };
    if (question.texts && before?.element && after?.element && before.element !== after.element) {
      const [old, now] = [await contents.record(before.element), await contents.record(after.element)];
      Object.assign(change, await editsOf(sources, old, now));
    }
    const kind = changed.has(url) ? await kindOf(sources, digests, [before, after]) : undefined;
    if (kind) answer[kind].push(change);
    if (kind === "reread" && otherBytes.has(url))
      answer.bytes_only.push({ ...change, texts: undefined, links_added: [], links_removed: [] });
    if (before?.bodyHash && after?.bodyHash && before.element === after.element) {
      if (otherBytes.has(url) || (!after.element && before.bodyHash !== after.bodyHash)) answer.bytes_only.push(change);
    }
  }
  const lacksLinks = [...answer.changed, ...answer.reread].some((change) => change.lacksLinks);
  return { answer, digests, warnings: lacksLinks ? [warning("links_missing")] : [] };
}
