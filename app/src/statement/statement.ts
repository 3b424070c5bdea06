/** All that a reader is told of an answer. The Python verifier builds the same from its own check. */

import type { Suggestion } from "../advice/advise.ts";
import type { Revision } from "../assets/revisions.ts";
import { isSet, sameJson } from "../base/json.ts";
import { distinct } from "../base/lists.ts";
import type { Checked, Compared } from "../check.ts";
import { assetLines, type Figure, galleryOf, kindsOf } from "../edits/assets.ts";
import { bytesRemark, comparedLines, diffItems, KINDS } from "../edits/items.ts";
import { describeSource, describeStatus } from "../edits/status.ts";
import { type Line, type Piece, textOf } from "../lines.ts";
import type { HistoryAnswer } from "../questions/history.ts";
import type { PageAnswer, Response } from "../questions/page.ts";
import type { Hit } from "../questions/search.ts";
import type { Status } from "../questions/shared.ts";
import { changesFirst, type Edge, type MatchingPage } from "../questions/when.ts";
import { keepsMarks } from "../quoting/marks.ts";
import { markedLines } from "../quoting/passages.ts";
import { isUnseen } from "../snapshot/assets.ts";
import { type Digest, differInScope } from "../snapshot/digest.ts";
import { spans } from "../snapshot/erasures.ts";
import { isTruncated } from "../snapshot/leaves.ts";
import { nameSnapshots, nameSpans, outcomeLabel, outcomeMeaning, phrase, phraseNamed, SIGNS } from "../vocabulary.ts";
import { askedFacts, datedFacts, type Facts, rangeFacts } from "./facts.ts";
import { comparisonHeadline, headline } from "./headline.ts";
import { describeEnd, describePeriod, describeStart, describeStretch } from "./periods.ts";

/** The end of a version's hash, by which a reader tells two versions apart. */
const VERSION_DIGITS = 12;
const OUR_WORDS = ["heading", "remark", "caution"];

export interface ShownLine extends Line {
  /** The two snapshots whose comparison shows the edit that this line tells of. */
  edit?: { label: string; old: number; new: number } | undefined;
}

/** A page, a period, or an edit that many pages share. */
export interface Item {
  urls: string[];
  title: string | null;
  lines: ShownLine[];
  /** Of a change, or an outcome. */
  kind: string;
  /** That kind in words. */
  label: string;
  /** In which to open the page. */
  snapshot?: number | undefined;
  figures: Figure[];
  /** The two snapshots in which the page looked different. */
  looks?: { old: number; new: number } | undefined;
  /** Of a period in a page's history: whether it is erased, and whether its first date is an archive's claim. */
  isErased?: boolean;
  isClaimed?: boolean;
  hit?: Hit;
  timeline?: MatchingPage;
}

export interface Statement {
  headline: string;
  asked: Facts;
  dated: Facts;
  warnings: { code: string; text: string }[];
  suggestions: Suggestion[];
  /** On how to read the items. */
  notes: string[];
  items: Item[];
  /** What the marks in the items mean. */
  signs: string[];
}

type OnProgress = (done: number, total: number) => void;

export async function statementOf(checked: Checked, onProgress?: OnProgress): Promise<Statement> {
  const items = await itemsOf(checked, onProgress);
  return {
    headline: headline(checked),
    asked: askedFacts(checked),
    dated: datedFacts(checked),
    warnings: checked.warnings.map(({ code, text }) => ({ code, text })),
    suggestions: checked.suggestions,
    notes: [...notesOn(checked, items), ...notesOnReading(checked)],
    items,
    signs: signsIn(items, checked.digest),
  };
}

export function comparisonStatement(compared: Compared): Statement {
  const { before, after } = compared;
  const [old, now] = [before.answer, after.answer];
  const links = ({ links }: PageAnswer) => (old.text !== null && now.text !== null ? links : []);
  const [hadMarks, hasMarks] = [keepsMarks(before.digest.filter), keepsMarks(after.digest.filter)];
  const lines = [
    ...[before, after].map(({ answer, digest: { number } }) =>
      own("remark", `${nameSpans({ first: number, last: number })}: ${describe(answer)}`),
    ),
    ...(compared.reread ? [own("caution", phrase("reread"))] : []),
    ...(old.erased_on || now.erased_on
      ? []
      : comparedLines(old.text ?? "", now.text ?? "", links(old), links(now), hadMarks, hasMarks)),
  ];
  const gallery = galleryOf(new Map([...(old.look?.bodies ?? []), ...(now.look?.bodies ?? [])]));
  const items = [
    item([now.url], now.title || old.title || null, lines),
    ...revisionItems(compared.revision, now, gallery),
  ];
  return {
    headline: comparisonHeadline(compared),
    asked: askedFacts(after),
    dated: rangeFacts(before.digest, after),
    warnings: [...after.warnings, ...before.warnings],
    suggestions: after.suggestions,
    notes: [],
    items,
    signs: signsIn(items, after.digest),
  };
}

const own = (kind: Line["kind"], text: string, edit?: ShownLine["edit"]): ShownLine => ({
  kind,
  pieces: [[text, false]],
  edit,
});
const item = (urls: string[], title: string | null, lines: ShownLine[]): Item => ({
  urls,
  title,
  lines,
  kind: "",
  label: "",
  figures: [],
});

async function itemsOf({ answer, digest, digests, erased }: Checked, onProgress?: OnProgress): Promise<Item[]> {
  const snapshot = digest.number;
  switch (answer.kind) {
    case "search":
      return answer.results.map((hit) => ({ ...item([hit.url], hit.title, hitLines(hit, digest)), snapshot, hit }));
    case "when":
      return changesFirst(answer.pages).map((page) => ({
        ...item([page.url], page.title, [...timelineLines(page, digests)]),
        snapshot: page.periods.at(-1)?.last,
        timeline: page,
      }));
    case "page":
      return [item([answer.url], answer.title ?? null, pageLines(answer, digest))];
    case "history":
      return [...periodItems(answer, digests), ...revisionsOf(answer, digests)];
    case "diff": {
      const old = digests[0]?.number ?? snapshot;
      const byUrl = Map.groupBy(erased, ({ url }) => url);
      const unlessErased = (url = "", number: number) =>
        byUrl.get(url)?.some((each) => spans(each, number)) ? undefined : number;
      const edit = { label: "See what changed", old, new: snapshot };
      const lacking = ([url = ""]: string[]) => own("remark", phrase("lacks_texts"), byUrl.has(url) ? undefined : edit);
      const gallery = galleryOf(answer.bodies);
      return (await diffItems(answer, digests, onProgress)).map(({ lacks_texts, lines, assets, ...rest }) => ({
        ...rest,
        figures: gallery(assets),
        looks: assets.length > 0 || rest.kind === "screenshot" ? { old, new: snapshot } : undefined,
        // The line above a shared edit is the first page's alone.
        lines: [
          ...lines.filter(({ kind }) => kind !== "same" || rest.urls.length === 1),
          ...(lacks_texts ? [lacking(rest.urls)] : []),
        ],
        snapshot: unlessErased(rest.urls[0], rest.kind === "removed" ? old : snapshot),
      }));
    }
    case "coverage":
      return answer.pages.map((page) => ({
        ...item([page.url ?? ""], null, [own("remark", describeStatus(page))]),
        kind: page.outcome,
        label: outcomeLabel(page.outcome),
        snapshot,
      }));
  }
}

function* notesOn({ answer, digests }: Checked, items: Item[]): Iterable<string> {
  const varies = (values: boolean[]) => distinct(values).length > 1;
  if (answer.kind === "search") {
    if (answer.count > 1) yield phrase(`order_${answer.complete ? answer.order : "best"}`);
    if (varies(answer.results.map(({ doubts }) => doubts === null))) yield phrase("not_examined");
  } else if (answer.kind === "when") {
    yield phrase("looked_at_times", { count: digests.length });
    yield* answer.stretches.map((each) => describeStretch(digests, each));
    if (varies(answer.pages.map(({ periods }) => periods[0]?.passages.length === 0))) yield phrase("not_examined");
  } else if (answer.kind === "diff") {
    if (answer.added.length + answer.removed.length > 0) yield phrase("added_and_removed");
    if (items.some(({ kind }) => kind === "shared")) yield phrase("shared_once");
    yield* meanings([answer.added, answer.changed, answer.removed, answer.status].flat().map(({ after }) => after));
    const marksDiffer = varies(digests.map(({ filter }) => keepsMarks(filter)));
    if (marksDiffer && answer.changed.some(({ texts }) => texts?.[1])) yield phrase("marks_not_compared");
  } else if (answer.kind === "coverage") {
    yield* meanings(answer.pages);
  }
}

function meanings(statuses: Status[]): string[] {
  const outcomes = distinct(statuses.map(({ outcome }) => outcome)).filter(
    (each) => !["indexed", "unknown"].includes(each),
  );
  return outcomes.sort().map((each) => `${outcomeLabel(each)}: ${outcomeMeaning(each)}`);
}

/** What limits the snapshots, also where it is no cause for a warning about this answer. */
function notesOnReading({ answer, digest, digests }: Checked): string[] {
  const steps = (differ: (pair: [Digest, Digest]) => boolean) =>
    answer.kind === "when" ? digests.filter((each, i) => differ([digests[i - 1] ?? each, each])) : [];
  const found = {
    scope_changed: steps(differInScope),
    filter_changed: steps(([old, young]) => !sameJson(old.filter, young.filter)),
    read_by_ocr: (answer.kind === "history" ? [digest] : digests).filter(({ filter }) => isSet(filter.ocr)),
  };
  return Object.entries(found).flatMap(([name, those]) =>
    those.length > 0 ? phraseNamed(name, { snapshots: nameSnapshots(those) }) : [],
  );
}

function signsIn(items: Item[], { filter }: Digest): string[] {
  const lines = items.flatMap((each) => each.lines).filter(({ kind }) => !OUR_WORDS.includes(kind));
  const text = lines.map(textOf).join("\n");
  const signs = keepsMarks(filter) ? Object.entries(SIGNS) : [];
  return signs.flatMap(([sign, words]) => (new RegExp(`(?<!⧵)${sign}`).test(text) ? words : []));
}

function passage(snippet: Piece[], doubts: string[]): ShownLine[] {
  const quote: Line[] = snippet.length > 0 ? [{ kind: "quote", pieces: snippet }] : [];
  return [...quote, ...doubts.map((doubt) => own("caution", phraseNamed(`doubt_${doubt}`)))];
}

function hitLines({ snippet, doubts, partly_read, source, stale_since }: Hit, { observed }: Digest): ShownLine[] {
  const lines = passage(snippet, [...(doubts ?? []), ...(partly_read ? ["partly_read"] : [])]);
  if (source === "archive") lines.push(own("caution", phrase("hit_imported")));
  if (stale_since)
    lines.push(own("caution", phrase(observed ? "hit_uncaptured" : "hit_stale", { since: stale_since })));
  return lines;
}

/** An erased version cannot be compared. */
export const canCompare = (edge: Edge | null): edge is Edge => edge !== null && edge.outcome !== "erased";

function* timelineLines(page: MatchingPage, digests: Digest[]): Iterable<ShownLine> {
  for (const period of page.periods) {
    const { first, last, last_seen, before, after } = period;
    yield own("heading", describePeriod(digests, first, last_seen ?? last));
    for (const each of period.passages) {
      if (each.first !== first || each.last !== last) {
        yield own("place", phrase("passage_in", { snapshots: describePeriod(digests, each.first, each.last) }));
      }
      yield* passage(each.snippet, each.doubts);
    }
    yield own(
      "remark",
      describeStart(digests, period),
      canCompare(before) ? { label: "What it replaced", old: before.snapshot, new: first } : undefined,
    );
    yield own(
      "remark",
      describeEnd(digests, period),
      canCompare(after) ? { label: "What replaced it", old: last, new: after.snapshot } : undefined,
    );
  }
  yield* page.stretches.map((each) => own("caution", describeStretch(digests, each)));
}

function describe(status: Status): string {
  const meaning = status.outcome === "unknown" ? "" : `: ${outcomeMeaning(status.outcome)}`;
  const version = status.version ? `; ${phrase("version", { version: status.version.slice(-VERSION_DIGITS) })}` : "";
  return describeStatus(status) + meaning + version;
}

function describeServed({ status, headers, source, has_screenshot }: Response): string {
  const type = headers.find(([name]) => name.toLowerCase() === "content-type");
  const details =
    (type ? `, ${type[1]}` : "") +
    (isTruncated(type?.[1] ?? "") ? phrase("only_the_start") : "") +
    describeSource(source) +
    (has_screenshot ? phrase("with_screenshot") : "");
  return phrase("response", { status, details });
}

function pageLines(page: PageAnswer, { filter }: Digest): ShownLine[] {
  const lines = [own("remark", describe(page))];
  if (page.served)
    lines.push(
      own(
        "remark",
        phrase(page.wall || page.stale_since ? "served_earlier" : "served", { response: describeServed(page.served) }),
      ),
    );
  if (page.wall) lines.push(own("remark", phrase("served_instead", { response: describeServed(page.wall) })));
  const pictures = page.assets?.filter(({ counts }) => counts) ?? [];
  const count = pictures.filter(isUnseen).length;
  const unseen = count > 0 ? phrase("page_pictures_unseen", { count }) : "";
  if (pictures.length > 0) lines.push(own("remark", phrase("page_pictures", { count: pictures.length, unseen })));
  return page.text === null ? lines : lines.concat(markedLines(page.text, undefined, keepsMarks(filter)));
}

function* periodItems({ periods }: HistoryAnswer, digests: Digest[]): Iterable<Item> {
  let earlier: (typeof periods)[0] | undefined;
  for (const period of periods) {
    const { first, last, version, outcome, reread, stretches, erased_on } = period;
    const isEdit = version && earlier && earlier.version !== version && !erased_on && !earlier.erased_on;
    const cautions = [
      ...(reread ? [phrase("reread")] : []),
      ...(outcome === "unknown" ? [phrase("may_have_existed")] : []),
    ];
    const lines = [
      own("heading", describePeriod(digests, first, last)),
      own(
        "remark",
        describe(period),
        isEdit && earlier ? { label: "What changed", old: earlier.last, new: first } : undefined,
      ),
      ...[...cautions, ...stretches.map((each) => describeStretch(digests, each))].map((text) => own("caution", text)),
    ];
    yield {
      ...item([], period.title ?? null, lines),
      snapshot: version && !erased_on ? first : undefined,
      isErased: Boolean(erased_on),
      isClaimed: period.first_observed !== null,
    };
    if (version) earlier = period;
  }
}

function revisionItems(revision: Revision, status: Status, gallery: ReturnType<typeof galleryOf>): Item[] {
  return kindsOf(revision).map((kind) => {
    const assets = kind === "pictures" ? revision.pictures : kind === "assets" ? revision.other_assets : [];
    const remark = kind === "bytes" ? bytesRemark(status) : phrase("screenshot_differs");
    const plain = own("remark", revision.first < revision.last ? phrase("bytes_each_time", { remark }) : remark);
    const lines = assets.length > 0 ? assetLines(assets) : [plain];
    return { ...item([], null, lines), kind, label: phrase(`item_${kind}`), figures: gallery(assets) };
  });
}

/** By kind, so that a changed picture is not lost among daily changes of bytes. Within a kind, newest first. */
function revisionsOf({ periods, bodies }: HistoryAnswer, digests: Digest[]): Item[] {
  const gallery = galleryOf(bodies);
  const newestFirst = periods.flatMap((period) => period.revisions.map((each) => [each, period] as const)).reverse();
  const items = newestFirst.flatMap(([revision, period]) =>
    revisionItems(revision, period, gallery).map((each) => ({
      ...each,
      lines: [own("heading", describePeriod(digests, revision.first, revision.last)), ...each.lines],
      looks: { old: revision.since, new: revision.last },
    })),
  );
  return KINDS.flatMap((kind) => items.filter((each) => each.kind === kind));
}
