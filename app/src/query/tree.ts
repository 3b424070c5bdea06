/** What a query stands for, and how it is written out (docs/specification/analyzer.md). */

import { isAlone, wordsOf } from "../text/tokens.ts";

export interface Words {
  kind: "words";
  inTitle: boolean;
  tokens: string[];
}

export interface Near {
  kind: "near";
  sides: [Words, Words];
  distance: number;
}

export type Atom = Words | Near | { kind: "prefix"; inTitle: boolean; start: string } | { kind: "field"; term: string };
export type Tree = Atom | { kind: "not"; operand: Tree } | { kind: "AND" | "OR"; operands: Tree[] };

export interface Literal {
  atom: Atom;
  wanted: boolean;
}

export function literals(tree: Tree, wanted = true): Literal[] {
  if (tree.kind === "not") return literals(tree.operand, !wanted);
  return "operands" in tree ? tree.operands.flatMap((operand) => literals(operand, wanted)) : [{ atom: tree, wanted }];
}

/** The words and phrases in an atom. */
export function phrasesIn(atom: Atom): Words[] {
  if (atom.kind === "near") return atom.sides;
  return atom.kind === "words" ? [atom] : [];
}

export const isOneWord = (words: Words): boolean => wordsOf(words.tokens).length === 1;
export const inField = (inTitle: boolean, text: string): string => (inTitle ? `title:${text}` : text);

/** Whether two starts of a NEAR's sides are near. */
export function areNear({ sides: [a, b], distance }: Near, startsOfA: number[], startsOfB: number[]): boolean {
  const follows = (earlier: number[], length: number, later: number[]) => {
    let next = 0;
    return earlier.some((start) => {
      while ((later[next] ?? Infinity) < start + length) next++;
      return (later[next] ?? Infinity) <= start + length + distance;
    });
  };
  return follows(startsOfA, a.tokens.length, startsOfB) || follows(startsOfB, b.tokens.length, startsOfA);
}

export function spell(tree: Tree): string {
  switch (tree.kind) {
    case "words": {
      const { tokens } = tree;
      const spaced = tokens.map((token, i) =>
        i === 0 || (isAlone(token) && isAlone(tokens[i - 1])) ? token : ` ${token}`,
      );
      return inField(tree.inTitle, tokens.length > 1 ? `"${spaced.join("")}"` : spaced.join(""));
    }
    case "prefix":
      return inField(tree.inTitle, `${tree.start}*`);
    case "field":
      return tree.term === "all:" ? "path:/" : tree.term.replaceAll("*", "%2A").replace(/:(.*[()].*)/, ':"$1"');
    case "near":
      return tree.sides.map(spell).join(` NEAR/${tree.distance} `);
    case "not":
      return `NOT ${spellOperand(tree.operand)}`;
    default:
      return tree.operands.map(spellOperand).join(` ${tree.kind} `);
  }
}

const spellOperand = (tree: Tree): string =>
  "operands" in tree || tree.kind === "near" ? `(${spell(tree)})` : spell(tree);
