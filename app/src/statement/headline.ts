/** An answer in one sentence, which names the site and the day. It holds no words of a page or a query. */

import { hasReadPictures, searchedInVain } from "../assets/words.ts";
import { compareTexts } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { distinct, sum } from "../base/lists.ts";
import type { Checked, Compared } from "../check.ts";
import { kindsOf, onlyInBytes } from "../edits/assets.ts";
import { statusChanges } from "../edits/status.ts";
import type { DiffAnswer } from "../questions/diff.ts";
import type { HistoryAnswer } from "../questions/history.ts";
import type { PageAnswer } from "../questions/page.ts";
import type { MatchPeriod, WhenAnswer } from "../questions/when.ts";
import {
  type Digest,
  hasClaimedDate,
  hasLooked,
  lastSeen as lastSeenAt,
  numbered,
  purposeOf,
} from "../snapshot/digest.ts";
import {
  firstFew,
  nameDay,
  nameDays,
  nameSnapshots,
  nameSources,
  phrase,
  phraseNamed,
  verdict,
} from "../vocabulary.ts";
import { dayOf, daysOf } from "./days.ts";

const SITES_NAMED = 2;
/** So many results are on the first screen of every form of output. */
const ALWAYS_LISTED = 10;

/** In a period of history, an archive's copy is the page of that period, unless it is stale. */
export const isOldCopy = (page: { stale_since?: number | null; source?: string }, { observed }: Digest) =>
  Boolean(page.stale_since) || (page.source === "archive" && !observed);

/** What the crawler was set to look at, as in "example.org/reports". */
export function siteOf({ coverage: { scope, seeds }, origin }: Digest): string {
  const starts: unknown[] = Array.isArray(scope.prefixes) && scope.prefixes.length > 0 ? scope.prefixes : seeds;
  const names = distinct(
    starts.flatMap((each) => (typeof each === "string" ? each.replace(/^[a-z]+:\/\/|\/$/g, "") : [])),
  );
  const own = names.filter((name) => !(name.startsWith("www.") && names.includes(name.slice(4))));
  return firstFew(own.sort(compareTexts), SITES_NAMED) || phrase("collection", { name: origin });
}

export function headline(checked: Checked): string {
  const { question, answer, digests, warnings } = checked;
  const at = "at" in question && warnings.some(({ code }) => code === "date_not_seen") && question.at;
  const inPictures = searchedInVain(answer, digests).every(hasReadPictures) ? "" : phrase("words_in_pictures");
  const otherDay = at ? phrase("day_not_seen", { day: nameDay(at) }) : "";
  return answered(checked) + erasedPages(checked) + inPictures + otherDay + claimedDates(checked);
}

/** The verdict about one page says so by itself. */
function erasedPages({ answer, erased, warnings }: Checked): string {
  if (erased.length === 0 && warnings.some(({ code }) => code === "erased_left_out"))
    return phrase("erased_are_left_out");
  const count = answer.kind === "page" ? 0 : distinct(erased.map(({ url }) => url)).length;
  return count > 0 ? phrase("query" in answer ? "erased_not_searched" : "erased_not_shown", { count }) : "";
}

const claimedDates = (...answers: Checked[]): string =>
  answers.some(({ digests }) => digests.some(hasClaimedDate)) ? phrase("dates_claimed") : "";

type Doubt = (name: "only_through" | "some_through" | "later_through") => string;

function answered({ answer, digest, digests, warnings, erased }: Checked): string {
  // So that the verdict, quoted alone, does not pass off struck or hidden words as what the site said.
  const found = warnings.filter(({ code }) => code.startsWith("match_") && code !== "match_partly_read");
  const kinds = found.map(({ code }) => phraseNamed(code.replace("match", "through"))).join(" or ");
  const doubt: Doubt = (name) => kinds && phrase(name, { kinds });
  const place = placeOf(digest);
  switch (answer.kind) {
    case "search": {
      const { count, complete, results } = answer;
      const areOld =
        count > 0 &&
        count === results.length &&
        count <= ALWAYS_LISTED &&
        results.every((hit) => isOldCopy(hit, digest));
      const name = count === 0 ? "search_none" : complete ? "search_all" : "search_best";
      return verdict(name, {
        count: count || digest.pages - erased.filter(({ version }) => version).length,
        place,
        doubt:
          doubt(count === 1 && complete ? "only_through" : "some_through") +
          (areOld ? phrase("only_old_copies", { count }) : ""),
      });
    }
    case "when":
      return ofWhen(answer, digests, erased, doubt);
    case "page":
      return ofPage(answer, digest);
    case "history":
      return ofHistory(answer, digests);
    case "diff":
      return ofDiff(answer, digests) + (answer.pictures_compared ? "" : notCompared("pictures"));
    case "coverage":
      return verdict(answer.count > 0 ? "coverage_some" : "coverage_none", { count: answer.count, place });
  }
}

const notCompared = (what: "bytes" | "pictures", where = "") => phrase(`${what}_not_compared`, { where });

export const comparisonHeadline = (compared: Compared): string =>
  [
    ofTexts(compared),
    ...kindsOf(compared.revision).map((kind) => phrase(`its_${kind}`, { times: "" })),
    ...compared.notCompared.map((what) => notCompared(what)),
    claimedDates(compared.before, compared.after),
  ].join("");

function ofTexts({ before, after }: Compared): string {
  const [old, now] = [before.answer.text, after.answer.text];
  const days = rangeOf([before.digest, after.digest]);
  if (before.answer.erased_on || after.answer.erased_on) return verdict("compare_erased", days);
  const mark = ({ answer, digest }: Checked<PageAnswer>, day: string) =>
    isOldCopy(answer, digest) ? phrase("old_copy_on", { day }) : "";
  const ends = { ...days, old_copy: mark(before, days.first) + mark(after, days.last) };
  if ((old === null) !== (now === null)) {
    const [has, lacks] = old === null ? [ends.last, ends.first] : [ends.first, ends.last];
    return verdict("compare_one", { ...ends, has, lacks });
  }
  return verdict(old === null ? "compare_none" : old === now ? "compare_same" : "compare_differs", ends);
}

export const logHeadline = (last: Digest): string =>
  verdict("log", { count: last.number, site: siteOf(last), last: dayOf(last) });

/** `add` and `remove` do not look at the site, so its day is that of the last crawl. */
function placeOf(digest: Digest): string {
  const [site, first, last] = [siteOf(digest), nameDay(digest.started), nameDay(digest.sealed)];
  const [purpose, looked] = [purposeOf(digest), earlierLook(digest)];
  if (purpose === "history") return phrase("place_observed", { site, day: dayOf(digest) });
  if (purpose === "crawl")
    return phrase(first === last ? "place_on" : "place_during", { site, day: last, first, last });
  const name = !looked ? "uncrawled" : purpose === "new_key" ? "last_looked" : "edited";
  return phrase(`place_${name}`, { site, day: nameDay(looked ?? digest.sealed) });
}

const earlierLook = (digest: Digest) => (hasLooked(digest) ? undefined : lastSeenAt(digest));

function rangeOf(digests: Digest[]) {
  const [start, end] = [known(digests[0]), known(digests.at(-1))];
  const [looked, crawled] = [earlierLook(start), earlierLook(end)];
  const [first = "", last = ""] =
    start.observed || end.observed
      ? [looked ? nameDay(looked) : dayOf(start), dayOf(end)]
      : nameDays(looked ?? start.sealed, end.sealed);
  return {
    site: siteOf(end),
    first,
    last,
    uncrawled: crawled ? phrase("last_crawled", { day: nameDay(crawled) }) : "",
  };
}

function ofPage({ outcome, text, source = "crawl", stale_since, erased_on }: PageAnswer, digest: Digest): string {
  const place = placeOf(digest);
  if (erased_on) return verdict("page_erased", { place, day: nameDay(erased_on) });
  if (text === null) return verdict(outcome === "unknown" ? "page_unknown" : "page_without_text", { place });
  const isOfPeriod = source === "archive" && digest.observed;
  if (isOfPeriod && stale_since) return verdict("page_uncaptured", { place });
  if (source !== "crawl" && !isOfPeriod)
    return verdict("page_imported", { sources: nameSources([source]), day: nameDay(digest.sealed) });
  return verdict(outcome === "indexed" || outcome === "stale" ? `page_${outcome}` : "page_partial", { place });
}

/** A new filter's reading of the same bytes is no new version of the page. */
function ofHistory(answer: HistoryAnswer, digests: Digest[]): string {
  const { periods } = answer;
  const count = distinct(periods.flatMap(({ version, reread }) => (version && !reread ? version : []))).length;
  const versions = phrase(periods.some(({ reread }) => reread) ? "versions_reread" : "versions", {
    versions: phrase("version_count", { count }),
    snapshots: phrase("snapshot_count", { count: digests.length }),
  });
  let words = verdict("history", { versions, ...rangeOf(digests) });
  const snapshotsIn = (spans: { first: number; last: number }[]) =>
    sum(spans.map(({ first, last }) => last - first + 1));
  const revisions = periods.flatMap((period) => period.revisions);
  for (const kind of ["pictures", "bytes", "assets", "screenshot"] as const) {
    const times = snapshotsIn(revisions.filter((each) => kindsOf(each).includes(kind)));
    if (times > 0) words += phrase(`its_${kind}`, { times: phrase("times", { count: times }) });
  }
  const held = snapshotsIn(periods.filter(({ has_original }) => has_original));
  for (const what of ["bytes", "pictures"] as const) {
    const those = answer[`${what}_not_compared`].map((number) => ({ number }));
    const where = those.length < held ? phrase("in_snapshots", { snapshots: nameSnapshots(those) }) : "";
    if (those.length > 0) words += notCompared(what, where);
  }
  return words;
}

function ofDiff(answer: DiffAnswer, digests: Digest[]): string {
  const { added, changed, removed, status, bytes_only, reread, pictures, other_assets, screenshots } = answer;
  const lists = [added, changed, removed, status, bytes_only, reread, pictures, other_assets, screenshots];
  if (lists.every(({ length }) => length === 0)) {
    return verdict("diff_none", rangeOf(digests));
  }
  const others = [
    ["other_pictures", pictures.length],
    ["other_assets", other_assets.length],
    ["other_status", statusChanges(answer).length],
    ["other_bytes", onlyInBytes(answer).length],
    ["other_screenshot", screenshots.length],
    ["other_reading", reread.length],
  ] as const;
  return verdict("diff", {
    added: added.length,
    changed: changed.length,
    removed: removed.length,
    others: others.map(([name, count]) => (count > 0 ? phrase(name, { count }) : "")).join(""),
    ...rangeOf(digests),
  });
}

function ofWhen(
  { pages, count, last: end }: WhenAnswer,
  digests: Digest[],
  erased: Checked["erased"],
  doubt: Doubt,
): string {
  const periods = pages.flatMap((page) => page.periods);
  periods.sort((a, b) => a.first - b.first || Number(b.seen_in_first) - Number(a.seen_in_first));
  const [opening] = periods;
  if (!opening) return verdict("when_none", { count: digests.length, ...rangeOf(digests) });
  let [reached, lastSeen, plain, hasBreaks] = [opening.last, 0, 0, false];
  for (const period of periods) {
    const { first, last, last_seen } = period;
    plain = Math.max(plain, lastPlain(period));
    hasBreaks ||= first > reached + 1;
    [reached, lastSeen] = [Math.max(reached, last), Math.max(lastSeen, last_seen ?? 0)];
  }
  const isWithdrawn = plain > 0 && plain < (lastSeen || reached);
  const crawl = digests.findLast((each) => each.number > reached && hasLooked(each));
  const [first = "", last = "", final = ""] = daysOf(
    ...[opening.first, isWithdrawn ? plain : lastSeen || reached, crawl?.number ?? end].map((number) =>
      numbered(digests, number),
    ),
  );
  const isKept = !opening.before && earlierLook(numbered(digests, opening.first));
  // What an erased version said is unknown, so the words may be older than they seem.
  const isNew = opening.before && !erased.some((each) => each.first < opening.first);
  const start = isKept || !opening.seen_in_first ? "first_held" : isNew ? "first_seen" : "already_there";
  const stop = !lastSeen ? "last_held" : lastSeen === end ? "still_there" : "last_seen";
  return verdict("when_some", {
    count,
    site: siteOf(numbered(digests, end)),
    start: phrase(start, { day: first }),
    end: phrase(isWithdrawn ? "last_plain" : stop, { day: last }),
    doubt: doubt(isWithdrawn ? "later_through" : plain ? "some_through" : "only_through"),
    breaks: hasBreaks ? phrase("with_breaks") : "",
    after: reached < end ? phrase(crawl ? "none_at_end" : "none_held_at_end", { day: final }) : "",
  });
}

/** The last snapshot of a period that is not known to have only a doubtful match, or 0. */
function lastPlain({ first, last, passages }: MatchPeriod): number {
  const number = passages.reduceRight(
    (end, each) => (each.doubts.length > 0 && each.last === end ? each.first - 1 : end),
    last,
  );
  return number >= first ? number : 0;
}
