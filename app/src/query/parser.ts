/** The grammar of docs/specification/analyzer.md, "Reading a query". */

import { utf8 } from "../base/bytes.ts";
import { KEPT_OF_A_LONG_TERM, tokenize } from "../text/tokens.ts";
import { fieldTerm, isSuffix } from "./fields.ts";
import { type Lexeme, lexemes, type Placed } from "./lexemes.ts";
import { looksLikeUrl, readable, refuseOtherSyntax } from "./refusals.ts";
import type { Atom, Tree } from "./tree.ts";

const MAX_BYTES = 20_000;
const MAX_ATOMS = 512;
const MAX_DEPTH = 32;
const STAR = /[*＊]/;

/** A word, a phrase or a field's value, as it was typed but without its quotes. */
export interface Part {
  start: number;
  text: string;
  quoted: boolean;
  atom: Atom;
}

export interface Query {
  text: string;
  tree: Tree;
  parts: Part[];
  /** Whether it has syntax that the accumulators' route lacks. */
  isRespelled: boolean;
}

export function parseQuery(text: string): Query {
  readable(utf8(text).length <= MAX_BYTES, "it is too long");
  const parser = new Parser(lexemes(text));
  const tree = parser.any("", 0);
  readable(parser.ahead.length === 0, "a parenthesis or an operator is left over");
  return { text, tree, parts: parser.parts, isRespelled: parser.isRespelled };
}

const group = (kind: "AND" | "OR", first: Tree, others: Tree[]): Tree =>
  others.length === 0 ? first : { kind, operands: [first, ...others] };

class Parser {
  readonly ahead: Placed[];
  readonly parts: Part[] = [];
  isRespelled = false;
  private atoms = 0;

  constructor(ahead: Placed[]) {
    this.ahead = ahead;
  }

  private take(kind: Lexeme["kind"]): Placed | undefined {
    return this.ahead[0]?.kind === kind ? this.ahead.shift() : undefined;
  }

  any(field: string, depth: number): Tree {
    const first = this.all(field, depth);
    const others = [];
    while (this.take("OR")) others.push(this.all(field, depth));
    return group("OR", first, others);
  }

  private all(field: string, depth: number): Tree {
    const first = this.operand(field, depth);
    const others = [];
    while (this.take("AND") || !["OR", ")", undefined].includes(this.ahead[0]?.kind)) {
      others.push(this.operand(field, depth));
    }
    return group("AND", first, others);
  }

  private operand(field: string, depth: number): Tree {
    const left = this.single(field, depth);
    const near = this.take("NEAR");
    if (!near) return left;
    const right = this.single(field, depth);
    const areSides = left.kind === "words" && right.kind === "words" && left.inTitle === right.inTitle;
    readable(areSides, "NEAR needs a word or a phrase of one field on each side");
    this.isRespelled = true;
    return { kind: "near", sides: [left, right], distance: Number(near.text) };
  }

  private single(field: string, depth: number): Tree {
    readable(depth <= MAX_DEPTH, "it is nested too deeply");
    if (this.take("NOT")) return { kind: "not", operand: this.operand(field, depth + 1) };
    const named = this.take("field");
    if (named) {
      readable(field === "", "a field stands inside another");
      return this.single(named.text, depth);
    }
    if (this.take("(")) {
      const inner = this.any(field, depth + 1);
      readable(this.take(")"), "a parenthesis is never closed");
      return inner;
    }
    const lexeme = this.take("word") ?? this.take("phrase");
    readable(lexeme, "a word is missing");
    readable(++this.atoms <= MAX_ATOMS, "it has too many words");
    const isText = field === "" || field === "title";
    const atom = isText ? this.textAtom(lexeme, field === "title") : this.fieldAtom(lexeme, field);
    const quoted = lexeme.kind === "phrase";
    this.parts.push({ start: lexeme.start + Number(quoted), text: lexeme.text, quoted, atom });
    return atom;
  }

  private fieldAtom(lexeme: Lexeme, field: string): Atom {
    readable(!STAR.test(lexeme.text), "a field's value has a star");
    this.isRespelled ||= field === "type" && isSuffix(lexeme.text);
    return { kind: "field", term: fieldTerm(field, lexeme.text) };
  }

  private textAtom({ kind, text }: Lexeme, inTitle: boolean): Atom {
    const isPrefix = kind === "word" && STAR.test(text.slice(-1));
    const written = isPrefix ? text.slice(0, -1) : text;
    const tokens = tokenize(written);
    readable(tokens.length > 0, "a part of it has no letter or digit");
    const hasStar = written
      .split(/\s/)
      .some((piece) => STAR.test(piece) && (STAR.test(piece.slice(-1)) || !looksLikeUrl(piece)));
    readable(!hasStar, "it has a wildcard that is no prefix");
    if (kind === "word" && !looksLikeUrl(text)) {
      refuseOtherSyntax(text);
      const mark = text.indexOf("?");
      readable(mark < 0 || tokenize(text.slice(mark)).length === 0, "a question mark stands inside a word");
      this.isRespelled ||= mark >= 0;
    }
    if (!isPrefix) return { kind: "words", inTitle, tokens };
    const [start = ""] = tokens;
    const length = [...start].length;
    const isStart = tokenize(`${written}a`).length === 1 && length >= 2 && length <= KEPT_OF_A_LONG_TERM;
    readable(isStart, "a prefix is not one word of 2 to 63 characters");
    return { kind: "prefix", inTitle, start };
  }
}
