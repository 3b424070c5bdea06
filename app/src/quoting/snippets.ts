/**
 * An excerpt of a page's text around what a query matched. It keeps every mark, wherever it is cut.
 * The Python verifier's quoting/snippets.py must give the very same excerpts.
 */

import { known } from "../base/failures.ts";
import { range, remembered } from "../base/lists.ts";
import { append, type Piece } from "../lines.ts";
import {
  ESCAPE,
  locateTokens,
  type Occurrence,
  OTHER_READING,
  type PageText,
  type Run,
  type Sought,
  STRUCK,
  UNSEEN,
} from "./occurrences.ts";

const ELLIPSIS = "…";
/** For a snippet's only excerpt, and for each of several. The words for marks come on top. */
const [ROOM, SHARED_ROOM] = [238, 150];
/** How far an edge may move to fall between words. */
const SLACK = 20;
/** Matches within this many tokens are shown as one place. */
const TOGETHER = 20;
/** A shorter line that does not end as a sentence does is a heading, a cell or a menu's item. */
const PROSE = /^.{40}|[.!?。！？]$/su;

/** Outermost first. A page's own brackets have an escape, so it can neither make nor end one of these. */
export const SPANS = [
  { doubt: OTHER_READING, start: "⦃another reading: ", end: "⦄" },
  { doubt: UNSEEN, start: "⦃not shown: ", end: "⦄" },
  { doubt: STRUCK, start: "⟦struck out: ", end: "⟧" },
] as const;

/** What is never cut: a character, with its escape if it has one. */
interface Unit {
  text: string;
  isMatch: boolean;
  doubts: number;
  place: number;
}

const ours = (text: string): Unit => ({ text, isMatch: false, doubts: 0, place: 0 });

/** The first of those whose merits are the greatest, compared in order. */
function best<T>(items: T[], meritOf: (item: T) => (number | boolean)[]): T | undefined {
  let [found, most]: [T | undefined, number[]] = [undefined, []];
  for (const item of items) {
    const merit = meritOf(item).map(Number);
    const differs = merit.findIndex((each, i) => each !== most[i]);
    if (differs >= 0 && known(merit[differs]) > (most[differs] ?? -Infinity)) [found, most] = [item, merit];
  }
  return found;
}

/** Lines that several pages share are menus and footers, and are shown last. */
export function repeatedLines(texts: string[]): Set<string> {
  const [seen, repeated] = [new Set<string>(), new Set<string>()];
  for (const text of texts) for (const line of new Set(text.split("\n"))) (seen.has(line) ? repeated : seen).add(line);
  return repeated;
}

/** Pieces of one line, each with whether it is a match. It shows first what `doubts` rests on. */
export function snippet(page: PageText, atoms: Sought[], doubts: number, repeated: Set<string>): Piece[] {
  if (page.tokens.length === 0) return [];
  const places = bestPlaces(page, atoms, doubts, repeated);
  places.push(...places.flatMap((each) => (each.doubts & OTHER_READING ? (ownWords(page, each) ?? []) : [])));
  const matches = atoms.flatMap((atom) => page.occurrences(atom));
  const excerpts = places.map((place) => excerpt(page, place, matches, places.length > 1 ? SHARED_ROOM : ROOM));
  excerpts.sort((a, b) => known(a.units[0]).place - known(b.units[0]).place);
  const shown: Unit[] = [];
  let isCut = false;
  for (const { units, isCutAfter } of excerpts) {
    const last = shown.at(-1)?.place;
    if (last !== undefined && known(units[0]).place > last + 1) shown.push(ours(` ${ELLIPSIS} `));
    const rest = units.filter(({ place }) => place > (last ?? -1));
    shown.push(...rest);
    if (rest.length > 0) isCut = isCutAfter;
  }
  return written([ours(known(excerpts[0]).isCutBefore ? ELLIPSIS : ""), ...shown, ours(isCut ? ELLIPSIS : "")]);
}

/** The place with most of the query, and another if that adds to it. An atom counts where it is plainest. */
function bestPlaces(page: PageText, atoms: Sought[], doubts: number, repeated: Set<string>): Occurrence[] {
  // The title stands above the snippet.
  const isOwn = ({ written }: Run) => !repeated.has(written) && written !== page.title;
  const prose = new Map<string, boolean>();
  const isProse = ({ written }: Run) => remembered(prose, written, () => PROSE.test(written));
  const found = atoms.flatMap((atom, number) => {
    const least = page.occurrences(atom).reduce((least, each) => Math.min(least, each.doubts), Infinity);
    return page.occurrences(atom).flatMap((each) => (each.doubts === least ? [{ ...each, number }] : []));
  });
  found.sort((a, b) => a.first - b.first || a.stop - b.stop || a.doubts - b.doubts || a.number - b.number);
  if (found.length === 0) {
    const worded = page.runs.filter((run) => run.token < page.tokens.length && page.runOf(run.token) === run);
    const { token } = known(best(worded, (run) => [!run.doubts, isOwn(run), isProse(run)]));
    return [{ first: token, stop: token + 1, doubts: 0 }];
  }
  const places = found.map((place, index) => {
    const run = page.runOf(place.first);
    const together = found
      .slice(index, index + TOGETHER)
      .filter(({ first }) => first < place.first + TOGETHER && page.runOf(first).paragraph === run.paragraph);
    const stop = Math.max(...together.map((each) => each.stop));
    return { ...place, stop, run, numbers: new Set(together.map(({ number }) => number)) };
  });
  const bestBeside = (shown: Set<number>, toExplain: number) =>
    best(
      places.filter(({ number }) => !shown.has(number)),
      ({ doubts: own, run, numbers }) => [
        toExplain ? (own & toExplain) > 0 : !own,
        isOwn(run),
        [...numbers].filter((number) => !shown.has(number)).length,
        isProse(run),
      ],
    );
  const first = known(bestBeside(new Set(), doubts));
  const second = bestBeside(first.numbers, doubts & ~first.doubts);
  return second && (second.doubts & doubts || isOwn(second.run)) ? [first, second] : [first];
}

/** What another reading was most likely made from: the shortest stretch with most of its words. */
function ownWords(page: PageText, { stop }: Occurrence): Occurrence | undefined {
  const { tokens } = page;
  const sharesParagraph = (one: number, other: number) => page.runOf(one).paragraph === page.runOf(other).paragraph;
  const around = range(Math.max(0, stop - TOGETHER), Math.min(tokens.length, stop + TOGETHER / 2) - 1);
  const words = new Set(around.filter((i) => sharesParagraph(i, stop - 1)).map((i) => tokens[i]));
  const hits = [...tokens.keys()].filter((i) => words.has(tokens[i]) && !(page.runOf(i).doubts & OTHER_READING));
  const stretches = hits.map((first, number) => {
    const seen = new Map<string | undefined, number>();
    for (const i of hits.slice(number, number + 2 * TOGETHER)) {
      if (i >= first + 2 * TOGETHER || !sharesParagraph(i, first)) break;
      remembered(seen, tokens[i], () => i);
    }
    return { first, stop: Math.max(...seen.values()) + 1, doubts: 0, count: seen.size };
  });
  return best(stretches, (each) => [each.count, each.first - each.stop]);
}

/** The units around a place, and whether its paragraphs go on before and after them. */
function excerpt(page: PageText, place: Occurrence, matches: Occurrence[], room: number) {
  const located = new Map<Run, [number, number][]>();
  const edge = (token: number, side: 0 | 1) => {
    const run = page.runOf(token);
    return run.place + known(remembered(located, run, () => locateTokens(run.text))[token - run.token])[side];
  };
  const [start, end] = [edge(place.first, 0), edge(place.stop - 1, 1)];
  const [from, to] = [page.runOf(place.first).paragraph, page.runOf(place.stop - 1).paragraph];
  const runs = page.runs.filter(
    (run) =>
      run.end > start - 2 * room && run.place <= start + 2 * room && run.paragraph >= from && run.paragraph <= to,
  );
  const stopToken = page.runs.find((run) => run.place > start + 2 * room)?.token ?? page.tokens.length;
  const matched = new Set<number>();
  for (const each of matches) {
    const [first, stop] = [Math.max(each.first, known(runs[0]).token), Math.min(each.stop, stopToken)];
    if (first < stop) for (const at of range(edge(first, 0), edge(stop - 1, 1) - 1)) matched.add(at);
  }
  const units = runs.slice(runs[0]?.text === "\n" ? 1 : 0).flatMap(({ text, place: at, doubts }) => {
    const texts = text === "\n" ? [" ↵ "] : text.startsWith(ESCAPE) ? [text] : [...text];
    return texts.map((text, i): Unit => ({ text, isMatch: matched.has(at + i), doubts, place: at + i }));
  });
  const countBefore = (at: number) => units.filter((unit) => unit.place < at).length;
  const [first, stop] = windowOf(units, Math.min(countBefore(start), units.length - 1), countBefore(end), room);
  return { units: units.slice(first, stop), isCutBefore: first > 0, isCutAfter: stop < units.length };
}

/** At most `room` units around a match. Its own sentence comes first, since that may have a "not". */
function windowOf(units: Unit[], first: number, matchEnd: number, room: number): [number, number] {
  const textAt = (index: number) => units[index]?.text ?? "";
  const isAfterSpace = (index: number) => textAt(index - 1).endsWith(" ");
  const startsSentence = (index: number) =>
    (/^[.!?]$/.test(textAt(index - 2)) && isAfterSpace(index)) || /^[。！？]$/.test(textAt(index - 1));
  const stop = Math.max(first + 1, Math.min(matchEnd, first + Math.floor((room * 3) / 4)));
  const opening = range(1, first).findLast(startsSentence) ?? 0;
  const closing = range(stop, units.length - 1).find(startsSentence) ?? units.length;
  let [start, end] = [first, stop];
  const grow = (low: number, high: number) => {
    const spare = room - (end - start);
    start = Math.max(low, start - Math.max(Math.floor((spare * 2) / 3), spare - (high - end)));
    end = Math.min(high, start + room);
  };
  grow(opening, closing);
  grow(0, units.length);
  if (start !== 0 && start !== opening)
    start = range(start, Math.min(start + SLACK, first)).find(isAfterSpace) ?? start;
  const isEdge = (index: number) => index === closing || textAt(index).startsWith(" ");
  if (end < units.length) end = range(Math.max(end - SLACK, stop), end).findLast(isEdge) ?? end;
  return [start, end];
}

function written(units: Unit[]): Piece[] {
  const pieces: Piece[] = [];
  let opened: (typeof SPANS)[number][] = [];
  for (const { text, isMatch, doubts } of units) {
    const due = SPANS.filter(({ doubt }) => doubt & doubts);
    while (opened.some((span, i) => span !== due[i])) append(pieces, known(opened.pop()).end, false);
    for (const { start } of due.slice(opened.length)) append(pieces, start, false);
    append(pieces, text, isMatch);
    opened = due;
  }
  return pieces;
}
