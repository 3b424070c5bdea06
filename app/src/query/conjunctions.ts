/** docs/specification/analyzer.md, "From a query to conjunctions". */

import { known } from "../base/failures.ts";
import { distinct, remembered, sum } from "../base/lists.ts";
import { wordsOf } from "../text/tokens.ts";
import type { Query } from "./parser.ts";
import { readable } from "./refusals.ts";
import { inField, isOneWord, type Literal, literals, type Near, spell, type Tree, type Words } from "./tree.ts";

const MAX_CLAUSES = 32;
const MAX_TERMS = 512;
const MAX_WORDS_OF_A_PHRASE = 8;

/** What only a page's text can show. */
export interface TextTest {
  atom: Words | Near;
  wanted: boolean;
}

export interface Conjunction {
  wanted: string[];
  unwanted: string[];
  tests: TextTest[];
}

/** The conjunctions to be proved, and the `q` under which the accumulators' route is asked for them. */
export function toConjunctions(query: Query): { conjunctions: Conjunction[]; sent: string } {
  const standIns = new Map<string, TextTest>();
  const tree = withoutNear(query.tree, standIns);
  const conjunctions = clausesOf(tree)
    .map((clause) => toConjunction(clause, standIns))
    .filter(({ wanted, unwanted }) => !wanted.some((term) => unwanted.includes(term)));
  const terms = sum(conjunctions.map(({ wanted, unwanted }) => wanted.length + unwanted.length));
  readable(terms <= MAX_TERMS, "it has too many terms for the accumulators");
  return { conjunctions, sent: query.isRespelled ? spell(tree) : query.text };
}

function withoutNear(whole: Tree, standIns: Map<string, TextTest>): Tree {
  const taken = new Set(literals(whole).flatMap(({ atom }) => (atom.kind === "near" ? atom.sides : [atom]).map(spell)));
  let next = 0;
  const replace = (tree: Tree, wanted: boolean): Tree => {
    if (tree.kind === "not") return { ...tree, operand: replace(tree.operand, !wanted) };
    if ("operands" in tree) return { ...tree, operands: tree.operands.map((operand) => replace(operand, wanted)) };
    if (tree.kind !== "near") return tree;
    while (taken.has(`"near ${next}"`)) next++;
    const standIn: Words = { kind: "words", inTitle: false, tokens: ["near", `${next++}`] };
    standIns.set(spell(standIn), { atom: tree, wanted });
    return wanted ? { kind: "AND", operands: [...tree.sides, { kind: "not", operand: standIn }] } : standIn;
  };
  return replace(whole, true);
}

/** Steps 1 and 2. A clause is a number with a bit for each of its literals. */
function clausesOf(whole: Tree): Literal[][] {
  const nameOf = ({ atom, wanted }: Literal) => `${wanted} ${spell(atom)}`;
  const numbered = new Map<string, Literal & { bit: bigint }>();
  for (const literal of literals(whole)) {
    remembered(numbered, nameOf(literal), () => ({ ...literal, bit: 1n << BigInt(numbered.size) }));
  }
  const contradictions = [...numbered.values()].flatMap(({ atom, wanted, bit }) => {
    const opposite = numbered.get(nameOf({ atom, wanted: false }));
    return wanted && opposite ? [bit | opposite.bit] : [];
  });

  const tidied = (clauses: bigint[]): bigint[] => {
    const kept: bigint[] = [];
    // A clause that contains another has the greater value, so it comes later.
    for (const clause of distinct(clauses).sort((a, b) => (a < b ? -1 : 1))) {
      if (![...contradictions, ...kept].some((part) => (clause & part) === part)) kept.push(clause);
      readable(kept.length <= MAX_CLAUSES, "it has too many alternatives for the accumulators");
    }
    return kept;
  };
  const expand = (tree: Tree, wanted: boolean): bigint[] => {
    if (tree.kind === "not") return expand(tree.operand, !wanted);
    if (!("operands" in tree)) return [known(numbered.get(nameOf({ atom: tree, wanted }))).bit];
    const isOr = (tree.kind === "OR") === wanted;
    return tree.operands
      .map((operand) => expand(operand, wanted))
      .reduce((left, right) => tidied(isOr ? left.concat(right) : left.flatMap((a) => right.map((b) => a | b))));
  };
  return expand(whole, true).map((clause) => [...numbered.values()].filter(({ bit }) => clause & bit));
}

/** Step 3. */
function toConjunction(clause: Literal[], standIns: Map<string, TextTest>): Conjunction {
  const [wanted, unwanted, tests]: [string[], string[], TextTest[]] = [[], [], []];
  for (const literal of clause) {
    const { atom } = literal;
    readable(atom.kind === "field" || atom.kind === "words", "the accumulators cannot prove a prefix");
    const terms = atom.kind === "field" ? [atom.term] : termsOf(atom);
    const isPhrase = atom.kind === "words" && !isOneWord(atom);
    if (isPhrase) tests.push(standIns.get(spell(atom)) ?? { atom, wanted: literal.wanted });
    if (literal.wanted) wanted.push(...terms);
    else if (!isPhrase) unwanted.push(...terms);
  }
  return { wanted: wanted.length > 0 ? distinct(wanted) : ["all:"], unwanted: distinct(unwanted), tests };
}

function termsOf({ inTitle, tokens }: Words): string[] {
  return distinct(wordsOf(tokens).map(({ word }) => word))
    .sort((a, b) => [...b].length - [...a].length)
    .slice(0, MAX_WORDS_OF_A_PHRASE)
    .map((word) => inField(inTitle, word));
}
