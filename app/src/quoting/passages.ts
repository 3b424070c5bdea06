/** The passages of matching pages, and the doubts that they raise (docs/specification/protocol.md, D1 to D4). */

import { known } from "../base/failures.ts";
import { inTurn } from "../base/lists.ts";
import { pause } from "../base/pauses.ts";
import { append, type Line, type Piece } from "../lines.ts";
import { isOneWord, literals, type Tree } from "../query/tree.ts";
import type { Contents, PageRecord } from "../snapshot/contents.ts";
import { tokenize } from "../text/tokens.ts";
import { type Warning, warning } from "../vocabulary.ts";
import {
  ACROSS_CELLS,
  ACROSS_LINES,
  ESCAPE,
  isInTitle,
  locateTokens,
  OTHER_READING,
  occurrencesIn,
  PageText,
  STRUCK,
  soughtIn,
  UNSEEN,
} from "./occurrences.ts";
import { repeatedLines, SPANS, snippet } from "./snippets.ts";

export { PageText };

/** The pages whose texts are examined. */
export const PASSAGES = 20;
export const DOUBTS = [
  ["struck", STRUCK],
  ["unseen", UNSEEN],
  ["other_reading", OTHER_READING],
  ["across_lines", ACROSS_LINES],
  ["across_cells", ACROSS_CELLS],
] as const;

const IN_WORDS = new Map(SPANS.slice(1).map(({ start }) => [start.charAt(0), start]));

export interface Quotation {
  snippet: Piece[];
  doubts: string[];
}

/** How a part of the query may hold on a page. It is not certain if it depends on a field, such as link:. */
interface Support {
  doubts: number;
  isCertain: boolean;
}

export function quotation(page: PageText, tree: Tree, repeated: Set<string>): Quotation {
  const doubts = supportOf(page, tree, true)?.doubts ?? 0;
  const codes = DOUBTS.flatMap(([code, doubt]) => (doubt & doubts ? [code] : []));
  return { snippet: snippet(page, soughtIn(tree), doubts, repeated), doubts: codes };
}

const plainest = (all: { doubts: number }[]): Support => ({
  doubts: all.reduce((least, { doubts }) => Math.min(least, doubts), all[0]?.doubts ?? 0),
  isCertain: true,
});

/** D2: the least doubts under which a part of the query is as wanted. Undefined if it is not. */
function supportOf(page: PageText, tree: Tree, wanted: boolean): Support | undefined {
  if (tree.kind === "not") return supportOf(page, tree.operand, !wanted);
  if (tree.kind === "field") return { doubts: 0, isCertain: false };
  if ("operands" in tree) {
    const parts = tree.operands.flatMap((operand) => supportOf(page, operand, wanted) ?? []);
    const certain = parts.filter(({ isCertain }) => isCertain);
    const doubts = parts.reduce((all, part) => all | part.doubts, 0);
    const together = { doubts, isCertain: certain.length === parts.length };
    if ((tree.kind === "AND") === wanted) return parts.length === tree.operands.length ? together : undefined;
    if (certain.length > 0) return plainest(certain);
    return parts.length > 0 ? together : undefined;
  }
  const found = isInTitle(tree) ? occurrencesIn(tokenize(page.title), tree) : page.occurrences(tree);
  return found.length > 0 === wanted ? plainest(found) : undefined;
}

/** D3. `peers` are those of the versions, one for each page, whose shared lines are no page's own. */
export async function examine(contents: Contents, tree: Tree, versions: PageRecord[], peers: PageRecord[]) {
  const texts = new Map(await inTurn(versions, async (each) => [each.element, await contents.textIfGiven(each)]));
  const textOf = ({ element }: PageRecord) => texts.get(element);
  const repeated = repeatedLines(peers.map((each) => textOf(each) ?? ""));
  return {
    textOf,
    async quote(record: PageRecord, hasMarks: boolean): Promise<Quotation | undefined> {
      await pause();
      const text = textOf(record);
      return text === undefined ? undefined : quotation(new PageText(text, record, hasMarks), tree, repeated);
    },
    /** D4: otherwise whoever passes evidence on could hide a doubt by taking out a text. */
    aboutMissing(versions: { record: PageRecord; hasMarks: boolean }[]): Warning[] {
      // Without marks, a phrase may still join two lines.
      const hasPositions = literals(tree).some(
        ({ atom }) => atom.kind === "near" || (atom.kind === "words" && !isOneWord(atom)),
      );
      const isMissing = versions.some(
        ({ record, hasMarks }) => (hasMarks || hasPositions) && textOf(record) === undefined,
      );
      return isMissing && !soughtIn(tree).every(isInTitle) ? [warning("passages_missing")] : [];
    },
  };
}

/** A page's whole text. Each span begins by saying what it is, and the matches stand out. */
export function markedLines(text: string, tree: Tree | undefined, hasMarks: boolean): Line[] {
  const lines = text.split("\n");
  const tokensOfLines = tree ? lines.map(tokenize) : [];
  const tokens = tokensOfLines.flat();
  // For each token, the furthest stop of the matches that have started by it.
  const reach = new Int32Array(tokens.length);
  for (const { first, stop } of tree ? soughtIn(tree).flatMap((atom) => occurrencesIn(tokens, atom)) : []) {
    reach[first] = Math.max(known(reach[first]), stop);
  }
  for (let i = 1; i < reach.length; i++) reach[i] = Math.max(known(reach[i]), known(reach[i - 1]));
  const reaches = (token: number, later: number) => (reach[token] ?? 0) > later;
  let next = 0;
  return lines.map((line, number) => {
    const first = next;
    next += tokensOfLines[number]?.length ?? 0;
    const standsOut = new Uint8Array(line.length);
    const hasMatch = reach.subarray(first, next).some((stop, i) => stop > first + i);
    const located = hasMatch ? locateTokens(line) : [];
    for (const [i, [start, end]] of located.entries()) {
      const token = first + i;
      if (reaches(token, token)) standsOut.fill(1, start, end);
      if (reaches(token, token + 1)) standsOut.fill(1, end, located[i + 1]?.[0]);
    }
    const pieces: Piece[] = [];
    let [place, isEscaped] = [0, false];
    for (const character of hasMatch || (hasMarks && /[⟦⦃]/.test(line)) ? line : [line]) {
      const inWords = hasMarks && !isEscaped ? IN_WORDS.get(character) : undefined;
      append(pieces, inWords ?? character, !inWords && standsOut[place] === 1);
      isEscaped = !isEscaped && character === ESCAPE;
      place++;
    }
    return { kind: "text", pieces };
  });
}
