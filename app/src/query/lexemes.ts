/** The lexemes of docs/specification/analyzer.md, "Reading a query". */

import { readable } from "./refusals.ts";

export const SPACE = "\\0- \\x85\\xa0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u3000";
export const QUOTE = '"“”„‟＂';
const SPACES = new RegExp(`^[${SPACE}]+`);
const PHRASE = new RegExp(`^[${QUOTE}]([^${QUOTE}]*)[${QUOTE}]`);
const MINUS = new RegExp(`^-(?![-${SPACE})）]|$)`);
const FIELD = /^(title|site|path|type|link)[:：](?![:：])/i;
const OPERATOR = new RegExp(`^(?:AND|OR|NOT|NEAR/\\d{1,4})(?=[${SPACE}${QUOTE}()（）]|$)`);
const WORD = new RegExp(`^[^${SPACE}${QUOTE}]+`);

export interface Lexeme {
  kind: "(" | ")" | "phrase" | "word" | "field" | "AND" | "OR" | "NOT" | "NEAR";
  text: string;
}

/** A word runs to a `)` that it did not open. */
function wordAt(rest: string): string {
  const run = WORD.exec(rest)?.[0];
  readable(run, "a quotation mark is never closed");
  let depth = 0;
  for (const { 0: parenthesis, index } of run.matchAll(/[()（）]/g)) {
    depth += "(（".includes(parenthesis) ? 1 : -1;
    if (depth < 0) return run.slice(0, index);
  }
  return run;
}

/** The first lexeme of `rest`, and its length. */
function lexemeAt(rest: string, isValue: boolean): [Lexeme, number] {
  if (/^[(（]/.test(rest)) return [{ kind: "(", text: "" }, 1];
  if (/^[)）]/.test(rest)) return [{ kind: ")", text: "" }, 1];
  if (MINUS.test(rest)) return [{ kind: "NOT", text: "" }, 1];
  const phrase = PHRASE.exec(rest);
  if (phrase) return [{ kind: "phrase", text: phrase[1] ?? "" }, phrase[0].length];
  const field = FIELD.exec(rest);
  if (field) return [{ kind: "field", text: (field[1] ?? "").toLowerCase() }, field[0].length];
  const operator = isValue ? undefined : OPERATOR.exec(rest)?.[0];
  if (operator) {
    const [kind, distance = ""] = operator.split("/");
    return [{ kind: kind as Lexeme["kind"], text: distance }, operator.length];
  }
  const word = wordAt(rest);
  const visible = word.replace(/\p{Default_Ignorable_Code_Point}/gu, "");
  const hidesSyntax = visible !== word && !isValue && [MINUS, FIELD, OPERATOR].some((syntax) => syntax.test(visible));
  readable(!hidesSyntax, "an invisible character stands in or before an operator");
  return [{ kind: "word", text: word }, word.length];
}

export type Placed = Lexeme & { start: number };

export function lexemes(query: string): Placed[] {
  const found: Placed[] = [];
  let rest = query.replace(SPACES, "");
  while (rest !== "") {
    const [lexeme, length] = lexemeAt(rest, found.at(-1)?.kind === "field");
    const start = query.length - rest.length;
    rest = rest.slice(length);
    readable(lexeme.kind !== "field" || !(SPACES.test(rest) || MINUS.test(rest)), "a field has no value");
    found.push({ ...lexeme, start });
    rest = rest.replace(SPACES, "");
  }
  return found;
}
