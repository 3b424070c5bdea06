/** The analyzer's pinned Unicode data (docs/specification/analyzer.md). The browser's own would change with its version. */

import { known } from "../base/failures.ts";

type Section = "IGNORED" | "SEPARATORS" | "FOLDS" | "MARK_CLASSES" | "VOICED_KANA" | "ALONE";

/** build.js copies this from unicode_table.py. */
declare const UNICODE_TABLE: Record<Section, string>;

interface Entry {
  first: number;
  last: number;
  values: number[];
}

function entries(section: Section): Entry[] {
  const parsed = UNICODE_TABLE[section].split(" ").map((entry) => {
    const [codes = [], values = []] = entry.split(":").map((part) => part.split(/[-,]/).map((n) => Number(`0x${n}`)));
    return { first: known(codes[0]), last: known(codes.at(-1)), values };
  });
  return parsed.sort((a, b) => a.first - b.first);
}

function finder(section: Section): (code: number) => Entry | undefined {
  const sorted = entries(section);
  return (code) => {
    let [low, high] = [0, sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const entry = known(sorted[middle]);
      if (code < entry.first) high = middle;
      else if (code > entry.last) low = middle + 1;
      else return entry;
    }
    return undefined;
  };
}

export const ignored = finder("IGNORED");
export const separator = finder("SEPARATORS");
export const fold = finder("FOLDS");
export const markClass = finder("MARK_CLASSES");
export const alone = finder("ALONE");
export const VOICED_KANA = new Map(entries("VOICED_KANA").map(({ first, values }) => [values.join(), first]));
