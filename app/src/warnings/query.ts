/** Where a query does not ask what it seems to. Only advice rests on this, so it may use the browser's Unicode data. */

import { lookAlikes, nameLetter } from "../advice/letters.ts";
import { codePoint } from "../base/formatting.ts";
import { distinct } from "../base/lists.ts";
import type { Query } from "../query/parser.ts";
import { spell } from "../query/tree.ts";
import { tokenize } from "../text/tokens.ts";
import { type Warning, warning } from "../vocabulary.ts";

export const INVISIBLE = /[\p{Default_Ignorable_Code_Point}\p{Cf}\p{Cc}\u2800]/gu;
const CHARACTERS_NAMED = 3;

/** Syntax, and the fields whose values are taken as they stand. */
const NO_WORDS = [
  /(?<![\p{L}\p{N}_])(?:site|path|type|link)[:：](?:"[^"]*"|\([^)]*\)|\S+)/giu,
  /(?<![\p{L}\p{N}_])(?:NEAR\/\p{Nd}+|title[:：])/gu,
];
const SIGN = /[\p{S}%‰‱#&@§]/gu;
/** What a number's value rests on: its sign, and whatever stands between its digits. */
const IN_A_NUMBER = /(?<![\p{L}\p{N}_])[-‐‑‒–.,](?=[^\p{L}\p{N}_]?\p{Nd})|(?<=\p{Nd})[^\p{L}\p{N}_\s](?=\p{Nd})/gu;
const BEFORE_A_DIGIT = /(?<![\p{L}\p{N}])[-–](?=[.,]?\d)|\.(?=\d)/gu;

const found = (text: string, pattern: RegExp): string[] => text.match(pattern) ?? [];

function named(characters: string[], describe: (character: string) => string): string {
  return distinct(characters).slice(0, CHARACTERS_NAMED).map(describe).join(" and ");
}

function unsearchedSigns({ text, parts }: Query): string[] {
  const typed = parts.filter(({ atom }) => atom.kind !== "field").map((part) => part.text);
  const isDropped = (sign: string) => tokenize(sign).length === 0 && !sign.match(INVISIBLE);
  // The whole text still has each minus that was read as NOT.
  const rest = NO_WORDS.reduce((left, syntax) => left.replace(syntax, " "), text);
  const signs = [...found(rest, SIGN).filter(isDropped), ...found(rest, IN_A_NUMBER)];
  // Rarer: a sign in what only looks like a field, or one that is read as letters, as ™ is.
  const rarer = [SIGN, IN_A_NUMBER, BEFORE_A_DIGIT].flatMap((pattern) => found(typed.join(" "), pattern));
  return distinct(signs.length > 0 ? signs : rarer);
}

export function* aboutQuery(query: Query): Iterable<Warning> {
  const understood = spell(query.tree);
  const text = query.text.replace(/[\t\n\r]/g, " ");
  const invisible = found(text, INVISIBLE);
  if (invisible.length > 0) {
    yield warning("query_invisible_character", { characters: named(invisible, codePoint), understood });
  }
  for (const [word, letters] of lookAlikes(text.replace(INVISIBLE, ""))) {
    yield warning("query_look_alike", { word, characters: named(letters, nameLetter) });
  }
  const signs = unsearchedSigns(query);
  if (signs.length > 0) yield warning("query_signs_dropped", { signs: signs.join(" "), understood });
}
