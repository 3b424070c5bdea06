/** Reading the marks of docs/specification/marks.md: a text's spans, and the rows of its tables. */

import { distinct } from "../base/lists.ts";

export const MARKS = "⟦⟧⦃⦄┃┆↵⇠⇡▧⧵";
export const OTHER_READING = "≈ ";

const FIRST_FILTER_WITH_MARKS = 3;
const SPAN_MARK = /⧵[^\n]|([⟦⟧⦃⦄])/gu;
const ANY_MARK = new RegExp(`[${MARKS}]`, "gu");
const STARTS: Record<string, string> = { "⟧": "⟦", "⦄": "⦃" };
const WORDS: Record<string, string> = { "⟦": "struck out: ", "⦃": "not shown: " };
// A page's own character has the escape where this has a space.
const CELL_EDGE = /(?:^| )[┃┆](?= |$)/;
const hasText = (cell: string) => !["", "⇠", "⇡", "▧"].includes(cell);
const trimmed = (cell: string) => cell.replace(/^ +|(?<! ) +$/g, "");

/** In the texts of any other filter, these characters are the page's own. */
export const keepsMarks = ({ name, version }: Record<string, unknown>): boolean =>
  name === "authcrawl-filter" && Number.isInteger(version) && Number(version) >= FIRST_FILTER_WITH_MARKS;

export const escaped = (text: string): string => text.replace(ANY_MARK, "⧵$&");
export const inWords = (text: string): string => text.replace(SPAN_MARK, (found) => found + (WORDS[found] ?? ""));
export const withoutSpans = (text: string): string => text.replace(SPAN_MARK, (found, mark) => (mark ? "" : found));

/** For each piece of a text, the spans that are open at its end. */
export function spansAt(pieces: string[]): string[] {
  let opened = "";
  return pieces.map((piece) => {
    for (const [, mark] of /[⟦⟧⦃⦄]/.test(piece) ? piece.matchAll(SPAN_MARK) : []) {
      if (mark) opened = STARTS[mark] ? opened.replaceAll(STARTS[mark], "") : opened + mark;
    }
    return opened;
  });
}

/** Keeps `head` code points and the last `tail`, and every mark that those need. */
export function cutOut(text: string, head: number, tail: number, ellipsis: string): string {
  const points = [...text];
  const afterEscapes = new Set([...text.matchAll(/⧵[^\n]/gu)].map(({ index }) => index + 1));
  const placeOf = (count: number) => {
    const place = points.slice(0, count).join("").length;
    return afterEscapes.has(place) ? place + (points[count] ?? "").length : place;
  };
  const [start, stop] = [placeOf(head), placeOf(points.length - tail)];
  return text.slice(0, start) + elided(text.slice(start, stop), ellipsis) + text.slice(Math.max(start, stop));
}

/** What stands for `text` where it is cut out, so that the words after it keep their spans. */
function elided(text: string, ellipsis: string): string {
  const kept: number[] = []; // the places of the marks whose partners are outside it
  for (const { 1: mark, index } of text.matchAll(SPAN_MARK)) {
    if (mark && kept.length > 0 && text[kept.at(-1) ?? 0] === STARTS[mark]) kept.pop();
    else if (mark) kept.push(index);
  }
  return [...kept, text.length]
    .map((at, n) => (at > (kept[n - 1] ?? -1) + 1 ? ellipsis : "") + text.charAt(at))
    .join("");
}

/** Empty unless the line is a whole row. */
export function cellsOf(line: string): string[] {
  const [before, ...cells] = line.split(CELL_EDGE);
  return before === "" && cells.at(-1) === "" ? cells.slice(0, -1).map(trimmed) : [];
}

/** As a filter without marks parted it, which left out the title where the first cell repeats it. */
export function withALinePerCell(text: string): string {
  const lines = text.split("\n");
  if (rowNames([lines[1] ?? ""])[0] === lines[0]) lines.shift();
  const cells = lines.flatMap((line) => line.split(CELL_EDGE).map(trimmed));
  return cells
    .filter(hasText)
    .flatMap((cell) => cell.split(" ↵ "))
    .join("\n");
}

/** For each line, the rows at the top of its table, if it is a row that stands under some. */
export function headingRows(lines: string[]): string[][] {
  let top: string[] = [];
  let wasTop = false;
  return lines.map((line) => {
    const isTop = line.startsWith("┃");
    if (!line.startsWith("┆") && !(isTop && wasTop)) top = [];
    wasTop = isTop;
    if (isTop) top.push(line);
    return isTop ? [] : top;
  });
}

/** The texts above a column, from the top down. A merged cell's text counts for each of its columns. */
export function columnName(headings: string[], column: number): string {
  const names = headings
    .map(cellsOf)
    .map((cells) => (column < cells.length && cells.slice(0, column + 1).findLast((cell) => cell !== "⇠")) || "");
  return distinct(names.filter(hasText)).join(" / ");
}

/** Each row's first text, which may be that of a merged cell from above. */
export function rowNames(lines: string[]): (string | undefined)[] {
  let name: string | undefined;
  return lines.map(cellsOf).map((cells) => {
    if (cells[0] !== "⇡" || !name) name = cells.length > 0 ? withoutSpans(cells.find(hasText) ?? "") : undefined;
    return name;
  });
}
