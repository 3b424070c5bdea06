/** What a reader must know so as not to draw a false conclusion from a true answer (docs/reference/warnings.md). */

import { isDrawn, type Look } from "../assets/look.ts";
import { hasReadPictures, searchedInVain } from "../assets/words.ts";
import { compareTexts } from "../base/bytes.ts";
import { known, unlessRejected } from "../base/failures.ts";
import { figure, setting, time } from "../base/formatting.ts";
import { isObject, isSet, sameJson } from "../base/json.ts";
import { distinct, range } from "../base/lists.ts";
import type { Question } from "../evidence/question.ts";
import type { Answer } from "../questions/answer.ts";
import type { DiffAnswer } from "../questions/diff.ts";
import type { HistoryAnswer } from "../questions/history.ts";
import type { PageAnswer } from "../questions/page.ts";
import { type Answered, type Stretch, uncrawled } from "../questions/shared.ts";
import type { WhenAnswer } from "../questions/when.ts";
import {
  countOf,
  type Digest,
  differInScope,
  ERASED_LEFT_OUT,
  hasLooked,
  lastLook,
  numbered as numberedIn,
  UNREAD,
} from "../snapshot/digest.ts";
import { isTruncated } from "../snapshot/leaves.ts";
import type { Log } from "../snapshot/log.ts";
import {
  firstFew,
  nameAsset,
  nameDay,
  nameSnapshots,
  nameSources,
  nameSpans,
  outcomeLabel,
  phrase,
  type Warning,
  type WarningCode,
  warning,
} from "../vocabulary.ts";
import { aboutPassages } from "./passages.ts";
import { aboutQuery } from "./query.ts";

/** The keys of a digest's `filter`: those that leave text out, with their codes, and those that do not. */
const LEAVING_OUT = new Map<string, WarningCode>([
  ["ignore_text", "filter_ignored_text"],
  ["include", "filter_included_parts"],
  ["exclude", "filter_excluded_parts"],
  ["custom", "filter_custom"],
]);
const HARMLESS = ["name", "version", "ocr", "ocr_pictures", "stripped_parameters"];
const OWN_FILTER = "authcrawl-filter";
const NOTES_SHOWN = 20;
const ASSETS_NAMED = 3;
/** A monthly crawl stays under this. */
const LONG_GAP_DAYS = 35;

type Warnings = Iterable<Warning>;
type Pair = [Digest, Digest];

/** Each once, in an order that is part of the answer. */
export async function warningsOf(question: Question, answered: Answered<Answer>, log: Log): Promise<Warning[]> {
  const { answer, digests, warnings = [] } = answered;
  const all = [
    ...warnings,
    ...aboutAnswer(answer, distinct(digests)),
    ...aboutWordsInPictures(searchedInVain(answer, digests)),
    ...aboutTime(question, known(digests.at(-1)), log.head.size),
    ...(await aboutGaps(log, digests)),
  ];
  return [...new Map(all.map((each) => [`${each.code} ${each.text}`, each])).values()];
}

function* aboutAnswer(answer: Answer, digests: Digest[]): Warnings {
  const [first, last] = [known(digests[0]), known(digests.at(-1))];
  const numbered = (number: number) => numberedIn(digests, number);
  // An answer about one URL tells of that URL's own gaps, and not of the crawl's.
  if (answer.kind === "history") return yield* aboutHistory(answer, numbered);
  if (answer.kind === "page") return yield* [...aboutPage(answer, last), ...aboutFilter(last)];
  if ("parsed" in answer) yield* aboutQuery(answer.parsed);
  if (answer.kind === "search" && !answer.complete) yield warning("only_best_results", { count: answer.count });
  if (answer.kind === "diff") yield* aboutDiff(answer, first, last);
  if (answer.kind === "when") yield* [...aboutPassages(answer), ...aboutWhen(answer, numbered)];
  yield* aboutCoverage(digests);
  for (const digest of digests) yield* aboutFilter(digest);
}

function* aboutPage(page: PageAnswer, digest: Digest): Warnings {
  const { outcome, source = "crawl", stale_since, served, wall, files, look } = page;
  if (outcome === "unknown") return yield* [...aboutVisits([digest]), warning("page_unknown")];
  if (page.erased_on) return;
  if (stale_since) yield warning("page_stale", { since: stale_since });
  else if (UNREAD.includes(outcome)) yield warning("page_unread", { reason: page.reason || outcomeLabel(outcome) });
  if (source !== "crawl") yield warning("page_imported", { sources: nameSources([source]) });
  if (isTruncated(page.content_type ?? "")) yield warning("page_truncated");
  if (wall) yield warning("page_behind_wall", { status: wall.status });
  if (!hasLooked(digest) && source === "crawl") yield* aboutVisits([digest]);

  if (look) yield* aboutLook(look);

  if (!files.original && !files.screenshot && (served || !look)) return;
  if (!served) yield warning("original_of_version");
  else if (["gone", "redirect"].includes(outcome)) yield warning("original_without_page", { status: served.status });
  else if (stale_since || !page.has_original) yield warning("original_older", { snapshot: digest.number });
}

/** A2 */
function* aboutLook({ assets }: Look): Warnings {
  if (!assets) return yield warning("look_without_assets");
  const names = distinct(assets.filter((each) => isDrawn(each) && !each.bodyHash).map(({ url }) => nameAsset(url)));
  if (names.length > 0)
    yield warning("look_incomplete", { count: names.length, assets: firstFew(names, ASSETS_NAMED) });
}

/** A8 */
function* aboutWordsInPictures(digests: Digest[]): Warnings {
  const unread = digests.findLast((each) => !hasReadPictures(each) && each.pagesWithPictures > 0);
  if (unread) yield warning("pictures_not_read", { count: unread.pagesWithPictures, snapshot: unread.number });
  const read = digests.findLast((each) => hasReadPictures(each) && each.pagesWithUnseenPictures > 0);
  if (read) yield warning("pictures_partly_read", { count: read.pagesWithUnseenPictures, snapshot: read.number });
}

function* aboutHistory({ periods }: HistoryAnswer, numbered: (number: number) => Digest): Warnings {
  const unread = periods.filter(({ outcome }) => UNREAD.includes(outcome));
  if (unread.length > 0) yield warning("history_unread", { snapshots: nameSpans(...unread) });
  for (const { source = "crawl" } of periods) {
    if (source !== "crawl") yield warning("history_imported", { sources: nameSources([source]) });
  }
  const unknown = periods.filter(({ outcome }) => outcome === "unknown");
  if (unknown.some(({ first, last }) => numbered(last).coverage.last_full < first)) yield warning("history_unknown");
  yield* aboutUncrawled(periods.flatMap(({ stretches }) => stretches));
  const reread = periods.filter((period) => period.reread).map(({ first }) => numbered(first));
  if (reread.length > 0) yield warning("history_reread", { snapshots: nameSnapshots(reread) });
  const changed = periods.slice(1).filter((period) => !period.reread);
  yield* aboutEdges(changed.map(({ first }) => [numbered(first - 1), numbered(first)]));
  for (const { last } of periods) yield* aboutFilter(numbered(last));
}

function* aboutDiff(diff: DiffAnswer, old: Digest, young: Digest): Warnings {
  if (old.number === young.number) yield warning("diff_with_itself", { snapshot: young.number });
  if (old.number > young.number) yield warning("diff_backwards", { earlier: young.number, later: old.number });
  const hasChanges = [diff.added, diff.changed, diff.removed, diff.status].some((changes) => changes.length > 0);
  if (differInFilter([old, young]) && (hasChanges || diff.reread.length > 0)) yield warning("diff_filters_differ");
  if (differInScope([old, young]) && hasChanges) yield warning("scopes_differ");
  const count = Math.max(old.pagesWithUnseenPictures, young.pagesWithUnseenPictures);
  if (diff.pictures_compared && count > 0) yield warning("pictures_unseen", { count });
}

function* aboutWhen({ pages, first, last }: WhenAnswer, numbered: (number: number) => Digest): Warnings {
  for (const mark of ["stale", "unread"] as const) {
    const count = pages.filter(({ stretches }) => stretches.some(({ kind }) => kind === mark)).length;
    if (count > 0) yield warning(`when_${mark}`, { count });
  }
  const edges = pages
    .flatMap(({ periods }) => periods)
    .flatMap(({ before, first, last, after }) => [
      before && { ...before, inside: first },
      after && { ...after, inside: last },
    ])
    .filter((edge) => edge !== null);
  if (edges.some(({ reread }) => reread)) yield warning("when_reread");
  const changed = edges.filter(({ reread }) => !reread);
  yield* aboutEdges(changed.map(({ snapshot, inside }) => [numbered(snapshot), numbered(inside)]));
  // Even where no period ends: the crawls of one scope say nothing of pages outside it.
  if (range(first + 1, last).some((each) => differInScope([numbered(each - 1), numbered(each)]))) {
    yield warning("scopes_differ");
  }
}

/** Where a period starts or ends between two snapshots, the crawler's settings may be the cause. */
function* aboutEdges(edges: Pair[]): Warnings {
  if (edges.some(differInFilter)) yield warning("periods_filters_differ");
  if (edges.some(differInScope)) yield warning("scopes_differ");
}

const differInFilter = ([a, b]: Pair): boolean => !sameJson(a.filter, b.filter);

const counts = (byName: Record<string, number>) => Object.entries(byName).filter(([, count]) => count > 0);

/** What the snapshots did not see, and so cannot deny. */
function* aboutCoverage(digests: Digest[]): Warnings {
  const gapped = digests.filter((digest) => countOf(digest, UNREAD) > 0);
  const lastGapped = gapped.pop();
  if (lastGapped) {
    const gaps = UNREAD.map((outcome) => [countOf(lastGapped, [outcome]), outcomeLabel(outcome)] as const);
    yield warning("urls_unread", {
      snapshot: lastGapped.number,
      counts: gaps.flatMap(([count, label]) => (count > 0 ? `${figure(count)} ${label}` : [])).join(", "),
      others: gapped.length > 0 ? phrase("nor_did", { snapshots: nameSnapshots(gapped) }) : "",
    });
  }
  yield* aboutVisits(digests);
  const importing = digests.filter(({ coverage }) => counts(coverage.imported).length > 0);
  if (importing.length > 0) {
    const sources = importing.flatMap(({ coverage }) => counts(coverage.imported).map(([source]) => source));
    yield warning("pages_imported", { snapshots: nameSnapshots(importing), sources: nameSources(sources) });
  }
  const barring = digests.filter(({ coverage }) => counts(coverage.errors).some(([name]) => name === ERASED_LEFT_OUT));
  if (barring.length > 0) yield warning("erased_left_out", { snapshots: nameSnapshots(barring) }); // X8
  const notesOf = ({ coverage }: Digest) => counts(coverage.errors).filter(([name]) => name !== ERASED_LEFT_OUT);
  const noting = digests.filter((each) => notesOf(each).length > 0);
  const lastNoting = noting.pop();
  if (lastNoting) {
    const notes = notesOf(lastNoting).map(([name, count]) => `${name}: ${figure(count)}`);
    yield warning("crawl_notes", {
      snapshot: lastNoting.number,
      notes: firstFew(notes, NOTES_SHOWN),
      others: noting.length > 0 ? phrase("see_also", { snapshots: nameSnapshots(noting) }) : "",
    });
  }
}

function* aboutVisits(digests: Digest[]): Warnings {
  const ofASite = digests.filter(({ coverage }) => coverage.ended !== "");
  yield* aboutUncrawled(uncrawled(ofASite));
  const cut = ofASite.filter(({ coverage, number }) => coverage.run === "crawl" && coverage.last_full !== number);
  if (cut.length > 0) yield warning("site_not_visited_whole", { snapshots: nameSnapshots(cut) });
}

function* aboutUncrawled(stretches: Stretch[]): Warnings {
  const edited = stretches.filter(({ kind }) => kind !== "new_key");
  if (edited.length > 0) yield warning("not_crawled", { snapshots: nameSpans(...edited) });
  const handovers = stretches.filter(({ kind }) => kind === "new_key");
  if (handovers.length > 0) yield warning("only_new_key", { snapshots: nameSpans(...handovers) });
}

function* aboutFilter({ filter }: Digest): Warnings {
  for (const [option, code] of LEAVING_OUT) {
    const value = filter[option];
    if (isSet(value)) yield warning(code, { value: setting(isObject(value) ? value.class : value, " or ") });
  }
  if (filter.name !== OWN_FILTER) yield warning("filter_custom", { value: setting(filter.name) });
  for (const option of Object.keys(filter).sort(compareTexts)) {
    if (!LEAVING_OUT.has(option) && !HARMLESS.includes(option)) yield warning("filter_unknown_option", { option });
  }
}

const daysBetween = (first: string, last: string) => Math.floor((Date.parse(last) - Date.parse(first)) / 86_400_000);

export function* aboutDate(at: string | undefined, digest: Digest): Warnings {
  const count = at ? daysBetween(lastLook(digest), at) : 0;
  if (at && count > 0) yield warning("date_not_seen", { count, seen: nameDay(lastLook(digest)), asked: nameDay(at) });
}

async function aboutGaps(log: Log, digests: Digest[]): Promise<Warning[]> {
  const gaps: { days: number; first: string; last: string }[] = [];
  /** Halves a long stretch. Without its middle, one of its gaps is at least their average. */
  async function add(old: Digest, young: Digest): Promise<void> {
    const [first, last, steps] = [lastLook(old), lastLook(young), young.number - old.number];
    const [days, middle] = [daysBetween(first, last), old.number + Math.floor(steps / 2)];
    if (days <= LONG_GAP_DAYS) return;
    const between = steps > 1 && (await unlessRejected(() => log.digest(middle), "E2"));
    if (between) {
      await add(old, between);
      await add(between, young);
    } else gaps.push({ days: Math.floor(days / steps), first, last });
  }
  const inOrder = digests.toSorted((a, b) => a.number - b.number);
  for (const [i, young] of inOrder.slice(1).entries()) await add(known(inOrder[i]), young);
  const [longest] = gaps.sort((a, b) => b.days - a.days);
  if (!longest || longest.days <= LONG_GAP_DAYS) return [];
  return [warning("long_gap", { days: longest.days, first: nameDay(longest.first), last: nameDay(longest.last) })];
}

function* aboutTime(question: Question, { number, expires }: Digest, logSize: number): Warnings {
  const at = "at" in question ? question.at : undefined;
  if (number === logSize && (at || question.kind === "history" || question.kind === "when")) {
    const by_date = at ? phrase("by_date", { time: time(at) }) : "";
    yield warning("log_may_be_cut_short", { snapshot: number, by_date });
  }
  // There is no clock here, so only a date in the question can show that the snapshot had not expired.
  if (expires && (!at || expires < at)) yield warning("snapshot_expired", { snapshot: number, time: time(expires) });
}
