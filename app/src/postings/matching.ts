/** A query over one segment, in three values (docs/specification/postings.md, P3, P4 and the bounds of P6). */

import { type Bytes, hex } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { inTurn, remembered } from "../base/lists.ts";
import { type Atom, areNear, isOneWord, type Near, type Tree, type Words } from "../query/tree.ts";
import { shorten, wordsOf } from "../text/tokens.ts";
import { FIELD_TERM, followedBy, keyOf, TITLE_WORD, WORD, walk } from "./dictionary.ts";
import { type List, readList } from "./lists.ts";
import type { Segment } from "./manifest.ts";
import type { Bag } from "./nodes.ts";

/** In this order AND is the least of its operands, OR the greatest, and NOT the mirror. */
export const [FALSE, UNKNOWN, TRUE] = [0, 1, 2];

/** One value for each page of the segment. */
type Truths = Uint8Array;

/** The starts that a phrase's open positions leave, or undefined where none are open. */
interface Starts {
  starts: number[] | undefined;
  areCertain: boolean;
}

export class SegmentSearch {
  private readonly bag: Bag;
  private readonly segment: Segment;
  private readonly lists = new Map<string, List[]>();

  constructor(bag: Bag, segment: Segment) {
    this.bag = bag;
    this.segment = segment;
  }

  /** P3 */
  private listsFrom(key: Bytes, end: number): List[] {
    return remembered(this.lists, `${hex(key)} ${end}`, () => {
      const entries = walk(this.bag, this.segment, key, followedBy(key, end));
      return Array.from(entries, (entry) => readList(this.bag, entry, this.segment.pages));
    });
  }

  private async listsOf(space: number, text: string): Promise<List[]> {
    return this.listsFrom(keyOf(space, await shorten(text)), 0x00);
  }

  /** Whether a page is on any of the lists. */
  private onAny(lists: List[]): Truths {
    const truths = new Uint8Array(this.segment.pages);
    let covered = 0;
    for (const { after, last } of lists.flatMap(({ unopened }) => unopened).sort((a, b) => a.after - b.after)) {
      truths.fill(UNKNOWN, Math.max(covered, after + 1), last + 1);
      covered = Math.max(covered, last + 1);
    }
    for (const { pages } of lists.flatMap(({ blocks }) => blocks)) for (const page of pages) truths[page] = TRUE;
    return truths;
  }

  /** P4. Dead pages have a value too, which means nothing. */
  async truths(tree: Tree): Promise<Truths> {
    if (tree.kind === "not") return (await this.truths(tree.operand)).map((truth) => TRUE - truth);
    if (!("operands" in tree)) return this.ofAtom(tree);
    const [pick, neutral] = tree.kind === "AND" ? [Math.min, TRUE] : [Math.max, FALSE];
    const truths = new Uint8Array(this.segment.pages).fill(neutral);
    for (const operand of tree.operands) merge(truths, await this.truths(operand), pick);
    return truths;
  }

  private async ofAtom(atom: Atom): Promise<Truths> {
    if (atom.kind === "near") return this.ofNear(atom);
    if (atom.kind === "field") return this.onAny(await this.listsOf(FIELD_TERM, atom.term));
    if (atom.kind === "words") return (await this.ofWords(atom)).truths;
    return this.onAny(this.listsFrom(keyOf(atom.inTitle ? TITLE_WORD : WORD, atom.start), 0xff));
  }

  private async ofWords(atom: Words): Promise<{ truths: Truths; startsIn(page: number): Starts }> {
    const truths = new Uint8Array(this.segment.pages).fill(TRUE);
    const words = await inTurn(wordsOf(atom.tokens), async ({ word, offset }) => {
      const lists = await this.listsOf(atom.inTitle ? TITLE_WORD : WORD, word);
      merge(truths, this.onAny(lists), Math.min);
      return { offset, list: lists[0] };
    });
    const startsIn = (page: number): Starts => {
      const found: Starts = { starts: undefined, areCertain: true };
      for (const { offset, list } of words) {
        const own = positionsOf(known(list), page)?.map((position) => position - offset);
        if (own) found.starts = found.starts ? intersection(found.starts, own) : own;
        else found.areCertain = false;
        if (found.starts?.length === 0) break;
      }
      return found;
    };
    if (isOneWord(atom)) return { truths, startsIn };
    const settled = truths.map((truth, page) => {
      if (truth === FALSE) return FALSE;
      const { starts, areCertain } = startsIn(page);
      if (starts?.length === 0) return FALSE;
      return areCertain ? TRUE : UNKNOWN;
    });
    return { truths: settled, startsIn };
  }

  private async ofNear(near: Near): Promise<Truths> {
    const [a, b] = [await this.ofWords(near.sides[0]), await this.ofWords(near.sides[1])];
    return a.truths.map((truth, page) => {
      if (truth === FALSE || b.truths[page] === FALSE) return FALSE;
      const [ofA, ofB] = [a.startsIn(page), b.startsIn(page)];
      if (!ofA.areCertain || !ofB.areCertain) return UNKNOWN;
      return areNear(near, known(ofA.starts), known(ofB.starts)) ? TRUE : FALSE;
    });
  }

  /** P6. Each page's bound, and a mark where that is not exact. */
  async bounds(idfs: Map<string, number>): Promise<{ bounds: number[]; isLoose: Uint8Array }> {
    const bounds = new Array<number>(this.segment.pages).fill(0);
    const isLoose = new Uint8Array(this.segment.pages);
    for (const [word, idf] of idfs) {
      const add = (page: number, impact: number) => {
        bounds[page] = known(bounds[page]) + idf * impact;
      };
      const lists = await this.listsOf(WORD, word);
      for (const { blocks, unopened } of idf > 0 ? lists : []) {
        for (const { pages, impacts } of blocks) for (const [i, page] of pages.entries()) add(page, known(impacts[i]));
        for (const { after, last, greatestImpact } of unopened) {
          for (let page = after + 1; page <= last; page++) add(page, greatestImpact);
          isLoose.fill(1, after + 1, last + 1);
        }
      }
    }
    return { bounds, isLoose };
  }
}

function merge(truths: Truths, others: Truths, pick: (a: number, b: number) => number): void {
  for (let page = 0; page < truths.length; page++) truths[page] = pick(truths[page] as number, others[page] as number);
}

function intersection(a: number[], b: number[]): number[] {
  const others = new Set(b);
  return a.filter((item) => others.has(item));
}

function positionsOf({ blocks }: List, page: number): number[] | undefined {
  const block = blocks.find(({ pages }) => known(pages.at(-1)) >= page);
  const index = block?.pages.indexOf(page) ?? -1;
  return index < 0 ? undefined : block?.positionsAt(index);
}
