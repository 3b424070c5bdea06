/** A3 of docs/specification/assets.md: how two lists of one page's assets differ. */

import { known } from "../base/failures.ts";
import { range } from "../base/lists.ts";
import { type Asset, KINDS } from "../snapshot/assets.ts";

/** An asset that was added has no `before`, and one that was removed no `after`. */
export interface Pair {
  before: Asset | undefined;
  after: Asset | undefined;
}

export interface Pairs {
  pictures: Pair[];
  others: Pair[];
}

export const entriesOf = ({ before, after }: Pair): Asset[] => [before, after].filter((each) => each !== undefined);
export const newestOf = ({ before, after }: Pair): Asset => known(after ?? before);
const wasHad = ({ bodyHash }: Asset) => bodyHash !== "";

export function compareLists(old: Asset[], young: Asset[], filtersDiffer: boolean): Pairs {
  const [before, after] = [partsOf(old, filtersDiffer ? young : []), partsOf(young, filtersDiffer ? old : [])];
  const [counted = [], ...rest] = ["counted", ...KINDS].map((part) =>
    pairsOf(before.get(part) ?? [], after.get(part) ?? [], part !== "script" && part !== "data"),
  );
  const isSeen = (pair: Pair) => entriesOf(pair).every(wasHad);
  return { pictures: counted.filter(isSeen), others: [...counted.filter((pair) => !isSeen(pair)), ...rest.flat()] };
}

/** A picture that only one of two filters leaves out is no change of the site's. */
function partsOf(list: Asset[], underOtherFilter: Asset[]): Map<string, Asset[]> {
  const leftOut = new Set(underOtherFilter.map(({ url }) => url));
  for (const { url, counts } of underOtherFilter) if (counts) leftOut.delete(url);
  return Map.groupBy(list, ({ url, kind, counts }) => (counts && !leftOut.has(url) ? "counted" : kind));
}

/** The steps are those of A3. They work on places, since one entry may stand twice in a list. */
function pairsOf(old: Asset[], young: Asset[], orderCounts: boolean): Pair[] {
  const areSame = (a: Asset | undefined, b: Asset | undefined) => a && wasHad(a) && a.bodyHash === b?.bodyHash;
  // 1
  const shorter = Math.min(old.length, young.length);
  let [start, end] = [0, 0];
  while (start < shorter && areSame(old[start], young[start])) start++;
  while (start + end < shorter && areSame(old.at(-1 - end), young.at(-1 - end))) end++;
  const [oldLeft, newLeft] = [
    new Set(range(start, old.length - end - 1)),
    new Set(range(start, young.length - end - 1)),
  ];

  /** Takes out each old entry that is left, with the first new one that has its key. */
  function match(keyOf: (asset: Asset) => string | undefined): [number, number][] {
    const waiting = Map.groupBy(newLeft, (j) => keyOf(known(young[j])));
    waiting.delete(undefined);
    return [...oldLeft].flatMap((i): [number, number][] => {
      const j = waiting.get(keyOf(known(old[i])))?.shift();
      if (j === undefined) return [];
      oldLeft.delete(i);
      newLeft.delete(j);
      return [[i, j]];
    });
  }
  /** Takes out the entries without an address, and gives the place of the first, which stands for any number. */
  function unnamed(left: Set<number>, list: Asset[]): number {
    const found = [...left].filter((place) => !list[place]?.url);
    for (const place of found) left.delete(place);
    return found[0] ?? -1;
  }
  // 2, 3 and 4
  const kept = match(({ bodyHash }) => bodyHash || undefined);
  const places = match(({ url }) => url);
  const [anyOld, anyNew] = [unnamed(oldLeft, old), unnamed(newLeft, young)];
  places.push(...match(() => "any"));
  for (const j of newLeft) places.push([anyOld, j]);
  // 5
  const keptNew = kept.map(([, j]) => j).sort((a, b) => a - b);
  for (const [n, [i]] of kept.entries()) {
    const j = known(keptNew[n]);
    if (orderCounts && !areSame(old[i], young[j])) places.push([i, j]);
  }
  places.sort((a, b) => a[1] - b[1]);
  for (const i of oldLeft) places.push([i, anyNew]);
  return places.map(([i, j]) => ({ before: old[i], after: young[j] })).filter((pair) => entriesOf(pair).some(wasHad));
}
