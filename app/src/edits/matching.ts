/** Where two texts differ, down to the word. quoting/text_diff.py must give the same results. */

import { known } from "../base/failures.ts";
import { remembered } from "../base/lists.ts";
import { append, type Line, type Piece } from "../lines.ts";
import { cellsOf, cutOut, MARKS, spansAt } from "../quoting/marks.ts";

/**
 * An item's nth copy is sought this far from its nth copy on the other side, so no site can make matching quadratic.
 * Each further pass finds what that missed, between the matches of the one before.
 */
const [REACH, PASSES] = [8, 3];
/** Unchanged characters that are kept on each side of a change. */
const CONTEXT = 120;

export const DIGIT = "[0-9\u0660-\u0669\u06f0-\u06f9\u0966-\u096f\uff10-\uff19]";
/** Scripts without spaces, from CJK radicals to Hangul, and emoji are compared character by character. */
const UNSPACED = "\u2e80-\ud7ff\uff01-\uff0f\uff1a-\uff20\u{1f000}-\u{3ffff}";
const LETTER = `[^\\x00-/:-@\\[-\`{-\xa0\u2000-\u206f${UNSPACED}${MARKS}]`;
/** A number is one word, with its sign and separators: -5%, $12.50, 1 000, 10:30, 2030-01-31. */
const SIGN = `[-+$]{1,2}(?=[£€¥]?${DIGIT})`;
const SEPARATOR = `(?<=${DIGIT})(?:[-.,:/'\u2019\u2013](?=${DIGIT})|[ \xa0\u2009\u202f](?=${DIGIT}{3}(?!${DIGIT})))`;
/** A box goes with the word after it. */
const WHOLE_WORD = `(?:[☐☑☒] )?(?:${SIGN})?${LETTER}+(?:${SEPARATOR}${LETTER}+)*(?:(?<=${DIGIT}) ?%)?`;
const WORD = new RegExp(`\n| *(?:${WHOLE_WORD}|⧵?[^ \n])| +`, "gu");

/** Places among the old items, and those that stand instead among the new. */
export type Gap = [a: number, aStop: number, b: number, bStop: number];
type Chain = { i: number; j: number; before: Chain } | undefined;

/** All that lies between the items which both have in the same order. */
export const gaps = (old: string[], young: string[]): Gap[] => [
  ...gapsIn(old, young, [0, old.length, 0, young.length], PASSES),
];

function* gapsIn(old: string[], young: string[], [a, aStop, b, bStop]: Gap, passes: number): Generator<Gap> {
  while (a < aStop && b < bStop && old[a] === young[b]) [a, b] = [a + 1, b + 1];
  while (a < aStop && b < bStop && old[aStop - 1] === young[bStop - 1]) [aStop, bStop] = [aStop - 1, bStop - 1];
  const found = passes > 0 && a < aStop && b < bStop ? matches(old, young, [a, aStop, b, bStop]) : [];
  if (found.length > 0) {
    for (const [i, j] of [...found, [aStop, bStop] as const]) {
      if (a < i || b < j) yield* gapsIn(old, young, [a, i, b, j], passes - 1);
      [a, b] = [i + 1, j + 1];
    }
  } else if (a < aStop || b < bStop) yield [a, aStop, b, bStop];
}

/** The longest chain of equal items whose places rise on both sides, as Hunt and Szymanski find it. */
function matches(old: string[], young: string[], [a, aStop, b, bStop]: Gap): [number, number][] {
  const places = new Map<string | undefined, number[]>();
  for (let j = b; j < bStop; j++) remembered(places, young[j], () => []).push(j);
  const copies = new Map<string | undefined, number>();
  const chains: NonNullable<Chain>[] = []; // for each length, the one that ends earliest
  for (let i = a; i < aStop; i++) {
    const nth = copies.get(old[i]) ?? 0;
    copies.set(old[i], nth + 1);
    for (const j of (places.get(old[i]) ?? []).slice(Math.max(0, nth - REACH), nth + REACH + 1).reverse()) {
      let [low, high] = [0, chains.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        if (known(chains[middle]).j < j) low = middle + 1;
        else high = middle;
      }
      if (chains[low]?.j !== j) chains[low] = { i, j, before: chains[low - 1] };
    }
  }
  const found: [number, number][] = [];
  for (let chain = chains.at(-1); chain; chain = chain.before) found.push([chain.i, chain.j]);
  return found.reverse();
}

export const bare = (word: string): string => word.replace(/^ +/, "");
const spacedWords = (text: string): string[] => text.match(WORD) ?? [];
export const wordsOf = (line: string): string[] => spacedWords(line).map(bare);

/** The old lines and the new, each as one text in runs that are by turns unchanged and changed. */
export function comparedWords(before: string[], after: string[]): [Piece[], Piece[]] {
  const [old, young] = [spacedWords(before.join("\n")), spacedWords(after.join("\n"))];
  const [oldCells, newCells] = [before, after].map((lines) => lines.length === 1 && cellsOf(known(lines[0])).length);
  const isRow = Boolean(oldCells) && oldCells === newCells;
  const inWords = gaps(inPlace(old, isRow), inPlace(young, isRow));
  const found = inWords.length > 0 ? inWords : gaps(old, young);
  const runs = (words: string[], side: 0 | 2) =>
    [0, ...found.flatMap((gap) => gap.slice(side, side + 2))].map(
      (start, n, edges): Piece => [words.slice(start, edges[n + 1]).join(""), n % 2 === 1],
    );
  return [runs(old, 0), runs(young, 2)];
}

/** A word has changed if it was struck out or hidden, or stands in another column. */
function inPlace(spaced: string[], byColumn: boolean): string[] {
  const words = spaced.map(bare);
  const spans = spansAt(words);
  let column = 0;
  return words.map((word, n) => {
    if (byColumn && (word === "┆" || word === "┃")) column++;
    return `${column}${spans[n]} ${word}`;
  });
}

/** Old lines and then new ones, with the words that differ marked. */
export function markedLines(before: string[], after: string[]): Line[] {
  const [old, young] = comparedWords(before, after);
  return [...(before.length > 0 ? asLines("old", old) : []), ...(after.length > 0 ? asLines("new", young) : [])];
}

function asLines(kind: "old" | "new", runs: Piece[]): Line[] {
  const lines: Piece[][] = [[]];
  for (const [run, changed] of runs) {
    for (const [position, text] of run.split("\n").entries()) {
      if (position > 0) lines.push([]);
      const spaces = changed && text.startsWith(" ") && text !== " " ? " " : "";
      append(known(lines.at(-1)), spaces, false);
      append(known(lines.at(-1)), text.slice(spaces.length), changed);
    }
  }
  return lines.map((pieces) => ({
    kind,
    pieces: pieces.map(([text, changed]) => [changed ? text : shortened(text), changed]),
  }));
}

export const shortened = (text: string): string =>
  text.length <= 3 * CONTEXT || [...text].length <= 3 * CONTEXT ? text : cutOut(text, CONTEXT, CONTEXT, " […] ");
