/**
 * Two versions of a page, and many such pairs, as the lines that a reader is shown: what is unique first, and what pages
 * share once. presentation/changes.py must give the same results.
 */

import type { Pair } from "../assets/pairs.ts";
import { compareTexts } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { pause } from "../base/pauses.ts";
import type { Line } from "../lines.ts";
import type { Change, DiffAnswer } from "../questions/diff.ts";
import type { Status } from "../questions/shared.ts";
import { keepsMarks } from "../quoting/marks.ts";
import type { Digest } from "../snapshot/digest.ts";
import { outcomeLabel, phrase } from "../vocabulary.ts";
import { assetGroups, assetLines, onlyInBytes } from "./assets.ts";
import { type Page, sortEdits } from "./groups.ts";
import { type Edit, editLines, isShift, pageEdits, said } from "./page.ts";
import { describeStatus, statusChanges } from "./status.ts";

/** In the order in which they are shown. */
export const KINDS = [
  "changed",
  "pictures",
  "added",
  "removed",
  "shared",
  "shared_pictures",
  "shifted",
  "assets",
  "bytes",
  "screenshot",
  "status",
  "reread",
] as const;
/** An outage, a nonce or a new filter touches every page. Past this many alike, they are one item. */
const LISTED_APART = 3;

export interface DiffItem {
  kind: (typeof KINDS)[number];
  label: string;
  /** More than one where it stands for many pages. */
  urls: string[];
  title: string | null;
  lines: Line[];
  lacks_texts: boolean;
  assets: Pair[];
}

/** One page in two snapshots. Empty if its text and its links are the same. */
export function comparedLines(
  oldText: string,
  newText: string,
  oldLinks: string[],
  newLinks: string[],
  hadMarks: boolean,
  hasMarks: boolean,
): Line[] {
  const edits = pageEdits(
    { text: oldText, links: oldLinks, hasMarks: hadMarks },
    { text: newText, links: newLinks, hasMarks },
  );
  if (edits.length === 0 && oldText !== newText) return [said(phrase("same_words"))];
  return editLines(edits, hadMarks || hasMarks);
}

export async function diffItems(
  answer: DiffAnswer,
  digests: Digest[],
  onProgress?: (done: number, total: number) => void,
): Promise<DiffItem[]> {
  const [hadMarks = false, hasMarks = false] = digests.map(({ filter }) => keepsMarks(filter));
  const pages: Page[] = [];
  for (const [n, { url, texts, links_removed, links_added }] of answer.changed.entries()) {
    await pause();
    if (texts) {
      const old = { text: texts[0], links: links_removed, hasMarks: hadMarks };
      const edits = pageEdits(old, { text: texts[1], links: links_added, hasMarks });
      pages.push({ url, title: known(texts[1].split("\n", 1)[0]), edits });
    }
    onProgress?.(n + 1, answer.changed.length);
  }
  const { unique, groups } = await sortEdits(pages);
  const grouped = new Set(groups.flatMap(({ urls }) => urls));
  const byUrl = new Map(answer.changed.map((change) => [change.url, change]));
  const changeOf = (url: string) => known(byUrl.get(url));
  const areShifts = (edits: Edit[]) => edits.length > 0 && edits.every(({ kind }) => isShift(kind));
  const [items, onlyStatus] = [[] as DiffItem[], statusChanges(answer)];
  for (const { url, edits } of unique) {
    await pause();
    const change = changeOf(url);
    const remarks = saidIfAny(statusRemark(change));
    if (edits.length === 0 && grouped.has(url)) {
      if (remarks.length > 0) onlyStatus.push(change);
      continue;
    }
    if (edits.length === 0)
      remarks.push(said(phrase(change.texts?.[0] === change.texts?.[1] ? "same_text" : "same_words")));
    const kind = remarks.length === 0 && areShifts(edits) ? "shifted" : "changed";
    items.push(item(kind, [change], [...remarks, ...editLines(edits, hadMarks || hasMarks)]));
  }
  for (const kind of ["changed", "added", "removed"] as const) {
    for (const change of answer[kind].filter(({ texts }) => !texts)) {
      items.push({ ...item(kind, [change], saidIfAny(statusRemark(change))), lacks_texts: kind === "changed" });
    }
  }
  for (const { urls, edits } of groups) {
    await pause();
    items.push(
      item(areShifts(edits) ? "shifted" : "shared", urls.map(changeOf), editLines(edits, hadMarks || hasMarks)),
    );
  }
  onlyStatus.sort((a, b) => compareTexts(a.url, b.url));
  return [
    ...items,
    ...alike("status", onlyStatus, statusRemark),
    ...alike("bytes", onlyInBytes(answer), ({ after }) => bytesRemark(after)),
    ...besideText(answer),
    ...alike("reread", answer.reread, () => phrase("only_reread")),
  ].sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
}

const saidIfAny = (remark: string) => (remark ? [said(remark)] : []);

function item(kind: DiffItem["kind"], changes: Change[], lines: Line[]): DiffItem {
  const { before, after } = known(changes[0]);
  const plain = untitled(
    kind,
    changes.map(({ url }) => url),
    lines,
  );
  return { ...plain, title: plain.title || after.title || before.title || null };
}

function untitled(kind: DiffItem["kind"], urls: string[], lines: Line[], assets: Pair[] = []): DiffItem {
  const title = urls.length > 1 ? phrase("on_many_pages", { count: urls.length }) : null;
  return { kind, label: phrase(`item_${kind}`), urls, title, lines, lacks_texts: false, assets };
}

/** A diff does not look up the entry of a page that only has other assets, and so lacks its title. */
function* besideText({ pictures, other_assets, screenshots }: DiffAnswer): Iterable<DiffItem> {
  for (const { urls, assets } of assetGroups(pictures)) {
    yield untitled(urls.length > 1 ? "shared_pictures" : "pictures", urls, assetLines(assets), assets);
  }
  for (const { urls, assets } of assetGroups(other_assets)) yield untitled("assets", urls, assetLines(assets), assets);
  for (const urls of screenshots.length > LISTED_APART ? [screenshots] : screenshots.map((url) => [url])) {
    yield untitled("screenshot", urls, [said(phrase("screenshot_differs"))]);
  }
}

/** The rarest first. */
function alike(kind: DiffItem["kind"], changes: Change[], remarkOn: (change: Change) => string): DiffItem[] {
  return [...Map.groupBy(changes, remarkOn)]
    .sort((a, b) => a[1].length - b[1].length)
    .flatMap(([remark, same]) => {
      const parts = same.length > LISTED_APART ? [same] : same.map((change) => [change]);
      return parts.map((together) => item(kind, together, saidIfAny(remark)));
    });
}

function statusRemark(change: Change): string {
  const [before, after] = [describeStatus(change.before), describeStatus(change.after)];
  const isPlainlyNew = change.before.outcome === "unknown" && after === outcomeLabel("indexed");
  return (before === after && !change.after.erased_on) || isPlainlyNew ? "" : phrase("was_and_is", { before, after });
}

export function bytesRemark({ content_type, version }: Status): string {
  const mediaType = content_type?.split(";")[0];
  const remark = phrase(version ? "bytes_same_text" : "bytes_unread");
  return mediaType ? `${remark} (${mediaType})` : remark;
}
