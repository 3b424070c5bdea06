/** docs/specification/analyzer.md, "Tokens" and "Terms". */

import { hex } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { hash } from "../base/hashes.ts";
import { alone, fold, ignored, markClass, separator, VOICED_KANA } from "./unicode.ts";

const SPACE = 0x20;
const MAX_TERM_LENGTH = 128;
export const KEPT_OF_A_LONG_TERM = 63;

/** Step 1. */
function replaced(code: number): number[] {
  if (code >= 0x41 && code <= 0x5a) return [code + 0x20];
  if ((code >= 0x61 && code <= 0x7a) || (code >= 0x30 && code <= 0x39)) return [code];
  if (code < 0x80) return [SPACE];
  if (ignored(code)) return [];
  if (separator(code)) return [SPACE];
  const entry = fold(code);
  return entry ? entry.values.map((value) => value + code - entry.first) : [code];
}

const classOf = (code: number): number => (code < 0x80 ? 0 : (markClass(code)?.values[0] ?? 0));

/** Step 2. */
function sortMarks(codes: number[]): void {
  for (let start = 0; start < codes.length; start++) {
    let end = start;
    while (classOf(codes[end] ?? SPACE) > 0) end++;
    if (end - start < 2) continue;
    const sorted = codes.slice(start, end).sort((a, b) => classOf(a) - classOf(b));
    for (const code of sorted) codes[start++] = code;
  }
}

/** Step 3, for two neighbours. */
function composed(a: number, b: number): number | undefined {
  if (b < 0x1161) return undefined;
  if (a >= 0x1100 && a <= 0x1112 && b <= 0x1175) return 0xac00 + ((a - 0x1100) * 21 + b - 0x1161) * 28;
  const lacksFinal = a >= 0xac00 && a <= 0xd7a3 && (a - 0xac00) % 28 === 0;
  return lacksFinal && b >= 0x11a8 && b <= 0x11c2 ? a + b - 0x11a7 : VOICED_KANA.get(`${a},${b}`);
}

/** Whether a character vanishes, or may be reordered or fused with what stands before it. */
export function leansBack(character: string): boolean {
  if (character < "\x80") return false;
  const [code] = replaced(known(character.codePointAt(0)));
  if (code === undefined || classOf(code) > 0) return true;
  return (code >= 0x1161 && code <= 0x1175) || (code >= 0x11a8 && code <= 0x11c2) || code === 0x3099 || code === 0x309a;
}

export function tokenize(text: string): string[] {
  const codes: number[] = [];
  for (const character of text) codes.push(...replaced(known(character.codePointAt(0))));
  sortMarks(codes);
  const joined: number[] = [];
  for (const code of codes) {
    const pair = composed(joined.at(-1) ?? SPACE, code);
    if (pair === undefined) joined.push(code);
    else joined[joined.length - 1] = pair;
  }
  // Steps 4 and 5.
  let spaced = "";
  for (const code of joined) {
    spaced += code >= 0x80 && alone(code) ? ` ${String.fromCodePoint(code)} ` : String.fromCodePoint(code);
  }
  return spaced.split(" ").filter((token) => token !== "");
}

export const isAlone = (token: string | undefined): boolean => alone(token?.codePointAt(0) ?? 0) !== undefined;

export interface Word {
  word: string;
  offset: number;
}

/** A phrase's words: each pair of `ALONE` tokens, and each token that is in no such pair. */
export function wordsOf(tokens: readonly string[]): Word[] {
  return tokens.flatMap((token, offset) => {
    if (isAlone(token) && isAlone(tokens[offset + 1])) return [{ word: token + tokens[offset + 1], offset }];
    return isAlone(token) && isAlone(tokens[offset - 1]) ? [] : [{ word: token, offset }];
  });
}

export async function shorten(term: string): Promise<string> {
  const characters = [...term];
  if (characters.length <= MAX_TERM_LENGTH) return term;
  return `${characters.slice(0, KEPT_OF_A_LONG_TERM).join("")}#${hex(await hash("long-term", [term]))}`;
}
