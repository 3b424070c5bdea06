/** The words around a query's first match in a page, signs and all. */

import { known } from "../base/failures.ts";
import { type Atom, literals, type Tree, type Words } from "../query/tree.ts";
import { tokenize } from "../text/tokens.ts";
import { type Content, make } from "./dom.ts";

const CHARACTERS_AROUND = 120;
const UNSPACED = "\\p{sc=Han}\\p{sc=Hira}\\p{sc=Kana}\\p{sc=Thai}\\p{sc=Laoo}\\p{sc=Khmr}\\p{sc=Mymr}";
const PIECE = new RegExp(`[${UNSPACED}]\\p{M}*|[^ \\n\\t${UNSPACED}]+`, "gu");

/** The first and last token of each occurrence. */
function occurrences(atom: Atom, tokens: string[]): [number, number][] {
  const ofPhrase = ({ tokens: phrase }: Words) =>
    [...tokens.keys()]
      .filter((i) => phrase.every((token, j) => tokens[i + j] === token))
      .map((i): [number, number] => [i, i + phrase.length - 1]);
  if (atom.kind === "field") return [];
  if (atom.kind === "words") return ofPhrase(atom);
  if (atom.kind === "prefix") return tokens.flatMap((token, i) => (token.startsWith(atom.start) ? [[i, i]] : []));
  const both = atom.sides.flatMap((side, which) => ofPhrase(side).map((place) => ({ place, which })));
  both.sort((a, b) => a.place[0] - b.place[0]);
  return both.flatMap(({ place, which }, i) => {
    const next = both[i + 1];
    return next && next.which !== which && next.place[0] - place[1] - 1 <= atom.distance ? [place, next.place] : [];
  });
}

export function passage(text: string, tree: Tree): HTMLElement | undefined {
  const located = [...text.matchAll(PIECE)].flatMap(({ 0: piece, index }) =>
    tokenize(piece).map((token) => ({ token, start: index, end: index + piece.length })),
  );
  const tokens = located.map(({ token }) => token);
  const marks = literals(tree)
    .flatMap(({ atom, wanted }) => (wanted ? occurrences(atom, tokens) : []))
    .map(([first, last]) => ({ start: known(located[first]).start, end: known(located[last]).end }))
    .sort((a, b) => a.start - b.start);
  // The first line is the title, which is shown already.
  const titleEnd = text.indexOf("\n");
  const main = marks.find(({ start }) => start > titleEnd) ?? marks[0];
  if (!main) return undefined;
  const from = Math.max(
    known(located.find(({ start }) => start >= main.start - CHARACTERS_AROUND)).start,
    main.start > titleEnd ? titleEnd + 1 : 0,
  );
  const following = located.find(({ start }) => start > main.end + CHARACTERS_AROUND);
  const to = following?.start ?? text.length;
  const parts: Content[] = [];
  let done = from;
  for (const { start, end } of marks) {
    if (start < done || end > to) continue;
    parts.push(text.slice(done, start), make("mark", text.slice(start, end)));
    done = end;
  }
  return make("blockquote", from > titleEnd + 1 && "… ", parts, text.slice(done, to), following && "…");
}
