/** Where a query's words stand in a signed text, and under which marks (docs/specification/marks.md). */

import { known } from "../base/failures.ts";
import { remembered } from "../base/lists.ts";
import { type Atom, literals, spell, type Tree } from "../query/tree.ts";
import type { PageRecord } from "../snapshot/contents.ts";
import { leansBack, tokenize } from "../text/tokens.ts";
import { escaped, OTHER_READING as READING } from "./marks.ts";

/** The doubts of an occurrence are a sum of these. The least sum is the plainest occurrence. */
export const [STRUCK, UNSEEN, ACROSS_LINES, ACROSS_CELLS, OTHER_READING] = [1, 2, 4, 8, 16];
export const ESCAPE = "⧵";

const STARTS = new Map(Object.entries({ "⟦": STRUCK, "⦃": UNSEEN }));
const ENDS = new Map(Object.entries({ "⟧": STRUCK, "⦄": UNSEEN }));
/** Locating tokens is slow, so a long line is parted, where no token goes on. */
const RUN = /⧵.?|[⟦⟧⦃⦄┃┆↵]|[^⧵⟦⟧⦃⦄┃┆↵]{1,500}[^⧵⟦⟧⦃⦄┃┆↵ ，一-龥ก-ฮ]*/gsu;
/** In these formats a line ends where it is full. A shorter one is a heading or an item. */
const WRAPPED = /^(application\/pdf|text\/plain|text\/markdown|image\/(?!svg))/;
const FULL_LINE = /^.{30}/su;
const UPPER_CASE = /^[A-ZÀ-ÖØ-ÞΑ-ΩЀ-Я]/;
const LOWER_CASE = /^[a-zß-öø-ÿα-ωа-џ]/;

export type Sought = Exclude<Atom, { kind: "field" }>;

/** Characters with no mark among them, or else one mark of a cell or a line, or one escaped character. */
export interface Run {
  text: string;
  /** The code points of all runs before it, and with it. */
  place: number;
  end: number;
  /** The tokens of all runs before it. */
  token: number;
  doubts: number;
  /** Its whole line. */
  written: string;
  cell: number;
  /** Wrapping does not end one. */
  line: number;
  /** Lines over which a sentence seems to go on. */
  paragraph: number;
}

export interface Occurrence {
  first: number;
  /** One past its last token. */
  stop: number;
  doubts: number;
}

export const isInTitle = (atom: Sought): boolean => (atom.kind === "near" ? atom.sides[0] : atom).inTitle;

/** What a result's text or title may show. */
export function soughtIn(tree: Tree): Sought[] {
  const atoms = literals(tree).flatMap(({ atom, wanted }) => (wanted && atom.kind !== "field" ? [atom] : []));
  return [...new Map(atoms.map((atom) => [spell(atom), atom])).values()];
}

/** `runOf` has each token's run. Without it, no occurrence has doubts. */
export function occurrencesIn(tokens: string[], atom: Sought, runOf: Run[] = []): Occurrence[] {
  const across = (first: number, stop: number) => {
    const [one, other] = [runOf[first], runOf[stop - 1]];
    if (one?.line !== other?.line) return ACROSS_LINES;
    return one?.cell === other?.cell ? 0 : ACROSS_CELLS;
  };
  const found: Occurrence[] = [];
  if (atom.kind !== "near") {
    for (let first = 0; first < tokens.length; first++) {
      const isThere =
        atom.kind === "words"
          ? atom.tokens.every((token, i) => tokens[first + i] === token)
          : known(tokens[first]).startsWith(atom.start);
      if (!isThere) continue;
      const stop = first + (atom.kind === "words" ? atom.tokens.length : 1);
      const doubts = runOf.slice(first, stop).reduce((all, run) => all | run.doubts, across(first, stop));
      found.push({ first, stop, doubts });
    }
    return found;
  }
  const pair = (earlier: Occurrence[], later: Occurrence[]) => {
    let next = 0;
    for (const { first, stop, doubts } of earlier) {
      while ((later[next]?.first ?? Infinity) < stop) next++;
      const other = later[next];
      if (!other || other.first - stop > atom.distance) continue;
      found.push({ first, stop: other.stop, doubts: doubts | other.doubts | across(first, other.stop) });
    }
  };
  // The nearest other side may be struck, and a plain one still be near enough.
  const both = atom.sides.map((side) => occurrencesIn(tokens, side, runOf));
  for (const [left = [], right = []] of [both, both.map((side) => side.filter(({ doubts }) => !doubts))]) {
    pair(left, right);
    pair(right, left);
  }
  return found;
}

export class PageText {
  readonly title: string;
  readonly runs: Run[] = [];
  readonly tokens: string[] = [];
  private readonly runsOfTokens: Run[] = [];
  private readonly found = new Map<Sought, Occurrence[]>();

  constructor(text: string, { title, mediaType }: Pick<PageRecord, "title" | "mediaType">, keepsMarks: boolean) {
    this.title = title;
    const wraps = WRAPPED.test(mediaType);
    let [place, cell, line, paragraph, before] = [0, 0, 0, 0, ""];
    for (const written of (keepsMarks ? text : escaped(text)).split("\n").filter(Boolean)) {
      let doubts = written.startsWith(READING) ? OTHER_READING : 0;
      const mayGoOn = !doubts && before !== title && !before.startsWith(READING);
      const goesOn = /[,:]$/.test(before) || LOWER_CASE.test(written);
      const isWrapped = mayGoOn && wraps && FULL_LINE.test(before) && (goesOn || !UPPER_CASE.test(written));
      if (!isWrapped) line++;
      if (!isWrapped && !(mayGoOn && goesOn)) paragraph++;
      for (const part of ["\n", ...(written.slice(doubts && READING.length).match(RUN) ?? [])]) {
        doubts = (doubts | (STARTS.get(part) ?? 0)) & ~(ENDS.get(part) ?? 0);
        if (part === "┃" || part === "┆") cell++;
        if (part === "↵") line++;
        if (STARTS.has(part) || ENDS.has(part)) continue;
        const [end, token, own] = [place + [...part].length, this.tokens.length, part === "\n" ? 0 : doubts];
        this.add({ text: part, place, end, token, doubts: own, written, cell, line, paragraph });
        place = end;
      }
      before = written;
    }
  }

  private add(run: Run): void {
    this.runs.push(run);
    for (const token of tokenize(run.text)) {
      this.tokens.push(token);
      this.runsOfTokens.push(run);
    }
  }

  runOf(token: number): Run {
    return known(this.runsOfTokens[token]);
  }

  occurrences(atom: Sought): Occurrence[] {
    return remembered(this.found, atom, () => occurrencesIn(this.tokens, atom, this.runsOfTokens));
  }
}

/** Each token's start and end, in code points. A character and those that lean on it are folded as one. */
export function locateTokens(text: string): [start: number, end: number][] {
  const characters = [...text];
  const lengths = new Map<string, number>();
  const [starts, ends]: [number[], number[]] = [[], []];
  for (let start = 0, end = 1; start < characters.length; start = end++) {
    let cluster = known(characters[start]);
    while (end < characters.length && leansBack(known(characters[end]))) cluster += characters[end++];
    for (let left = remembered(lengths, cluster, () => tokenize(cluster).join("").length); left > 0; left--) {
      starts.push(start);
      ends.push(end);
    }
  }
  let folded = 0;
  return tokenize(text).map(({ length }) => {
    folded += length;
    return [known(starts[folded - length]), known(ends[folded - 1])];
  });
}
