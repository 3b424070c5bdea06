/** The edits between two versions of a page. presentation/page_edits.py must give the same results. */

import { compareTexts } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { range, remembered, runs } from "../base/lists.ts";
import type { Line } from "../lines.ts";
import * as marks from "../quoting/marks.ts";
import { phrase } from "../vocabulary.ts";
import { gaps, markedLines, shortened, wordsOf } from "./matching.ts";

const KINDS = ["text", "links", "moved", "renumbered", "time"] as const;
/**
 * How far ahead an old line's new form is sought, and among how many edits another reading's is. They keep a rewritten
 * page's cost linear.
 */
const [PAIRING_REACH, READING_REACH] = [20, 200];
/** Of a row's, a column's or a line's name, in characters, and the most columns that are named. */
const [LONGEST_NAME, COLUMNS_NAMED] = [40, 4];

const CLAUSE_NUMBER = /^(?:\(?(?:\d{1,3}(?:\.\d{1,3})*|[a-zA-Z]|[ivx]+|[IVX]+)[.)] |\d{1,3}(?:\.\d{1,3})+ (?=[A-Z]))/;
/** No date and no time of day, since those may be deadlines. */
const TIME_AGO =
  /\b(?:(?:\d{1,3} ?|an? |one |a few )(?:sec(?:ond)?|min(?:ute)?|hour|hr|day|week|[smhd])s? ago|just now|yesterday)\b/gi;
/** A line without a word, such as "No" or "$5", means what its place says. So it changes, and never moves. */
const HAS_A_WORD = /[^ 0-9]{4}/u;

export interface Version {
  text: string;
  links: string[];
  hasMarks: boolean;
}

/** A line that was changed, removed or added. */
export type LineEdit = [old: string | null, young: string | null];

/** Neighbouring lines of a page's text that changed, or the link targets that it lost and gained. */
export interface Edit {
  kind: (typeof KINDS)[number];
  lines: LineEdit[];
  /** In words. */
  place: string;
  /** The unchanged line before them. */
  above?: string;
  /** It stands for other pages' edits, whose unchanged words differ. */
  varies?: boolean;
}

type Named = [place: number, name: string | undefined];

/** Whether a kind of edit leaves a page's statements worded as they were. */
export const isShift = (kind: Edit["kind"]) => kind !== "text" && kind !== "links";
export const said = (text: string): Line => ({ kind: "remark", pieces: [[text, false]] });
const removed = (line: string): LineEdit => [line, null];
const added = (line: string): LineEdit => [null, line];
const numberOf = (line: string) => CLAUSE_NUMBER.exec(line)?.[0] ?? "";
const quoted = (name: string) => name && `“${marks.cutOut(name, LONGEST_NAME, 0, "…")}”`;

export function pageEdits(old: Version, young: Version): Edit[] {
  // Where only one filter kept marks, those are the filter's doing and not the site's.
  const [areAlike, hasMarks] = [old.hasMarks === young.hasMarks, old.hasMarks && young.hasMarks];
  const parted = (version: Version): [own: string[], readings: string[]] => {
    const text = areAlike ? version.text : (version.hasMarks ? marks.withALinePerCell : marks.escaped)(version.text);
    const lines = text ? text.split("\n") : [];
    const stop = lines.findLastIndex((line) => !hasMarks || !line.startsWith(marks.OTHER_READING)) + 1;
    return [lines.slice(0, stop), lines.slice(stop)];
  };
  const [[before, oldReadings], [after, newReadings]] = [parted(old), parted(young)];
  const own = [...textEdits(before, after, areAlike ? String : marks.withoutSpans, hasMarks)];
  const edits = [...own, ...notRepeated([...textEdits(oldReadings, newReadings, String, false)], own)];
  const only = (one: Version, other: Version) =>
    [...new Set(one.links).difference(new Set(other.links))].sort(compareTexts);
  const lines = [...only(old, young).map(removed), ...only(young, old).map(added)];
  return lines.length > 0 ? [...edits, { kind: "links", lines, place: "" }] : edits;
}

/** Another reading repeats an edited line that has most of its words, and all those that changed. */
function notRepeated(ofReadings: Edit[], own: Edit[]): Edit[] {
  const edited = own.flatMap(({ lines }) => lines).slice(0, READING_REACH);
  const texts = edited.map((line) => marks.withoutSpans(line.join("\n")).replaceAll(" ", ""));
  const wordsIn = (side: string | null) => new Set(wordsOf((side ?? "").slice(marks.OTHER_READING.length)));
  const isRepeat = (line: LineEdit) => {
    const [old, young] = [wordsIn(line[0]), wordsIn(line[1])];
    const [words, differing] = [[...old.union(young)], old.symmetricDifference(young)];
    const changed = [...(differing.size > 0 ? differing : old)];
    return texts.some((text) => {
      const has = (word: string) => text.includes(word);
      return changed.every(has) && 2 * words.filter(has).length > words.length;
    });
  };
  const place = phrase("in_other_reading");
  return ofReadings
    .map(({ kind, lines }) => ({ kind, lines: lines.filter((line) => !isRepeat(line)), place }))
    .filter(({ lines }) => lines.length > 0);
}

function* textEdits(before: string[], after: string[], wording: (line: string) => string, hasMarks: boolean) {
  const [oldAt, newAt] = [(i: number) => known(before[i]), (j: number) => known(after[j])];
  // Lines are matched without their numbers and times, so that a new clause is one new line.
  const gist = (line: string) => wording(line).replace(CLAUSE_NUMBER, "").replace(TIME_AGO, "\0ago");
  const [oldGists, newGists] = [before.map(gist), after.map(gist)];
  const found = gaps(oldGists, newGists);
  const named = (places: number[], names: (string | undefined)[]) =>
    places.map((at): Named => [at, names[at]]).filter(([, name]) => name !== undefined);
  const [lost, gained] = [
    found.flatMap(([a, stop]) => range(a, stop - 1)),
    found.flatMap(([, , b, stop]) => range(b, stop - 1)),
  ];
  const moves = sameNamed(
    named(lost, oldGists).filter(([, name = ""]) => HAS_A_WORD.test(name)),
    named(gained, newGists),
  );
  const movedTo = new Set(moves.values());
  const hasRows = hasMarks && after.some((line) => /^[┃┆]/.test(line));
  const [oldNames, newNames] = hasRows ? [marks.rowNames(before), marks.rowNames(after)] : [[], []];
  const headings = hasRows ? marks.headingRows(after) : [];
  const [oldNumbers, newNumbers] = [new Set(before.map(numberOf)), new Set(after.map(numberOf))];

  function inPlace(kind: Edit["kind"], i: number, j: number): Edit {
    const [name, old, young] = [oldNames[i], oldAt(i), newAt(j)];
    const place = name === undefined ? "" : placeOf(name, marks.cellsOf(old), marks.cellsOf(young), known(headings[j]));
    return { kind, lines: [[old, young]], place };
  }

  function ofSameGist(i: number, j: number): Edit[] {
    if (before[i] === after[j] || wording(oldAt(i)) === wording(newAt(j))) return [];
    const [old, young] = [numberOf(oldAt(i)), numberOf(newAt(j))];
    // "3. März" is a date. A clause's number passes to another clause, or comes from one.
    const isPassedOn = old && young && (newNumbers.has(old) || oldNumbers.has(young));
    return [inPlace(old === young ? "time" : isPassedOn ? "renumbered" : "text", i, j)];
  }

  let [i, j] = [0, 0];
  for (const [a, aStop, b, bStop] of found) {
    while (i < a) yield* ofSameGist(i++, j++);
    [i, j] = [aStop, bStop];
    const was = range(a, aStop - 1).filter((at) => !moves.has(at));
    const now = range(b, bStop - 1).filter((at) => !movedTo.has(at));
    const [oldRows, newRows] = [named(was, oldNames), named(now, newNames)];
    const isOneRow = oldRows.length === 1 && newRows.length === 1;
    const rows = isOneRow ? new Map([[known(oldRows[0])[0], known(newRows[0])[0]]]) : sameNamed(oldRows, newRows);
    for (const [row, edited] of rows) yield inPlace("text", row, edited);
    const paired = new Set(rows.values());
    const [gone, come] = [was.filter((at) => !rows.has(at)), now.filter((at) => !paired.has(at))];
    const [lines, at, edited] = come.length > 0 ? [after, come[0], paired] : [before, gone[0], rows];
    if (at === undefined) continue;
    const above = edited.has(at - 1) ? "" : (lines[at - 1] ?? "");
    yield { kind: "text", lines: [...pairedLines(gone.map(oldAt), come.map(newAt))], place: "", above } satisfies Edit;
  }
  while (i < before.length) yield* ofSameGist(i++, j++);
  // Each move says from where to where, since a line under another heading may mean the opposite.
  const below = (line: string | undefined) =>
    line === undefined ? phrase("the_top") : phrase("after_line", { line: quoted(line) });
  for (const { first, items } of runs([...moves], ([a, b], [c, d]) => c === a + 1 && d === b + 1)) {
    const place = phrase("moved_from", { was: below(before[first[0] - 1]), now: below(after[first[1] - 1]) });
    yield { kind: "moved", lines: items.map(([a, b]) => [oldAt(a), newAt(b)]), place } satisfies Edit;
  }
  for (const [a, b] of moves) yield* ofSameGist(a, b);
}

/** For each old place, the first new one with the same name that is still free. */
function sameNamed(old: Named[], young: Named[]): Map<number, number> {
  const free = new Map<string | undefined, number[]>();
  for (const [place, name] of young.toReversed()) remembered(free, name, () => []).push(place);
  return new Map(old.flatMap(([place, name]) => (free.get(name)?.splice(-1) ?? []).map((other) => [place, other])));
}

function placeOf(name: string, old: string[], young: string[], headings: string[]): string {
  const changed = old.flatMap((cell, at) => (old.length === young.length && cell !== young[at] ? at : []));
  if (changed.length === 0 || changed.length > COLUMNS_NAMED) return phrase("in_row", { row: quoted(name) });
  const names = changed.map((at) => quoted(marks.columnName(headings, at)) || phrase("column", { number: at + 1 }));
  return phrase("in_cells", { row: quoted(name), columns: names.join(phrase("and_column")) });
}

/** Each old line with the next new one that has half of its words, if there is one. */
function* pairedLines(oldLines: string[], newLines: string[]): Generator<LineEdit> {
  const newWords = newLines.map((line) => new Set(wordsOf(line)));
  let start = 0;
  for (const line of oldLines) {
    const words = new Set(wordsOf(line));
    const skipped = newWords
      .slice(start, start + PAIRING_REACH)
      .findIndex((other) => 2 * words.intersection(other).size >= Math.max(words.size, other.size));
    if (skipped < 0) {
      yield removed(line);
    } else {
      yield* newLines.slice(start, start + skipped).map(added);
      yield [line, known(newLines[start + skipped])];
      start += skipped + 1;
    }
  }
  yield* newLines.slice(start).map(added);
}

/** Ready to draw. Changed words come first, and each kind of shift opens with what it is. */
export function editLines(edits: Edit[], hasMarks: boolean): Line[] {
  const sorted = edits.toSorted((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
  return sorted.flatMap((edit, n): Line[] => {
    const spelled = ({ kind, pieces }: Line): Line =>
      edit.kind === "links"
        ? { kind, pieces: [[phrase("link_to"), false], ...pieces] }
        : { kind, pieces: pieces.map(([text, changed]) => [hasMarks ? marks.inWords(text) : text, changed]) };
    return [
      ...(n > 0 ? [{ kind: "break" as const, pieces: [] }] : []),
      ...(isShift(edit.kind) && edit.kind !== sorted[n - 1]?.kind ? [said(phrase(`edit_${edit.kind}`))] : []),
      ...[...drawn(edit)].map(spelled),
      ...(edit.varies ? [said(phrase("edit_varies"))] : []),
    ];
  });
}

function* drawn({ kind, lines, place, above }: Edit): Generator<Line> {
  if (place) yield { kind: "place", pieces: [[place, false]] };
  else if (above) yield { kind: "same", pieces: [[shortened(above), false]] };
  if (kind === "moved") {
    for (const [, line] of lines) yield { kind, pieces: [[shortened(line ?? ""), false]] };
    return;
  }
  // Lines without a partner are compared as one text, since a paragraph may have been split or wrapped anew.
  for (const { items } of runs(lines, (a, b) => a.includes(null) && b.includes(null))) {
    const side = (n: 0 | 1) => items.flatMap((line) => line[n] ?? []);
    yield* markedLines(side(0), side(1));
  }
}
