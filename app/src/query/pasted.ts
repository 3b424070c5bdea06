/** Text that was meant as a phrase and has no double quotes (docs/reference/queries.md, "Pasted text"). */

import { Rejected } from "../base/failures.ts";
import { QUOTE, SPACE } from "./lexemes.ts";
import { parseQuery, type Query } from "./parser.ts";
import { literals } from "./tree.ts";

const WORDS_IN_A_SENTENCE = 4;
/** Double quotes come first, so that what they hold is passed over. An apostrophe has a letter on its far side. */
const QUOTED = new RegExp(
  [
    `[${QUOTE}][^${QUOTE}]*[${QUOTE}]`,
    `(?<![^${SPACE}(:-])['‘‚]([^${QUOTE}]+?)['’‘](?![^${SPACE}).,;:!?])`,
    `[«»‹›「『]([^${QUOTE}«»‹›「『」』]+)[«»‹›」』]`,
  ].join("|"),
  "g",
);
/** Whoever writes one of these is writing a query. NOT and a minus may just as well be the sentence's own. */
const SYNTAX = [/\b(?:AND|X?OR|NEAR|AROUND)\b|[*＊|^]|~(?!\d)|&&/, /\b(?:title|site|path|type|link)[:：][^ ]/i];
const INVISIBLE = /[\xad\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u206f\ufeff]|\u034f|[\ufe00-\ufe0f]/g;
const SPACES = new RegExp(`[${SPACE}\\x7f-\\x9f]+`, "g");

const plain = (text: string): string => text.replace(INVISIBLE, "").replace(SPACES, " ").replace(/^ | $/g, "");

function ifReadable(text: string): string | undefined {
  try {
    return parseQuery(text).text;
  } catch (error) {
    if (error instanceof Rejected) return undefined;
    throw error;
  }
}

export function phraseInstead({ text, tree, parts }: Query): string | undefined {
  const requoted = text.replace(QUOTED, (whole, single?: string, angled?: string) => {
    const inside = plain(single ?? angled ?? "");
    return inside.includes(" ") ? `"${inside}"` : whole;
  });
  if (requoted !== text) return ifReadable(requoted);
  if (SYNTAX.some((syntax) => syntax.test(text))) return undefined;
  // Keywords end with what they exclude. A sentence goes on, or has a number below zero.
  const lastWanted = literals(tree).findLastIndex(({ wanted }) => wanted);
  const words = parts.filter((part, i) => !part.quoted && (i <= lastWanted || /^\d/.test(part.text)));
  if (words.length < WORDS_IN_A_SENTENCE) return undefined;
  return ifReadable(`"${plain(text).replace(new RegExp(`[${QUOTE}]`, "g"), "'")}"`);
}
