/** docs/reference/queries.md, "Refused syntax": what would be read as punctuation, and so answer another question. */

import { need } from "../base/failures.ts";

export function readable(holds: unknown, cause: string): asserts holds {
  need(holds, "Q1", `the query cannot be read: ${cause}`);
}

const REFUSED_IN_A_WORD: [RegExp, string][] = [
  [/^~|~[\d.]*$/, "a fuzzy search"],
  [/\^[\d.]+$/, "a boost"],
  [/^\/(?:[^/]+|.*[.*+?[\](){}|^$\\].*)\/$/, "a regular expression"],
  [/^[[{][^\]}]*$|^\d+\.\.\d+$|(?:^|:)[<>]=?\d/, "a range or a comparison"],
  [/&&|\||^!|^\+\D|^XOR$|^[\u2010-\u2015\u2212\uff0d]/, "another spelling of an operator"],
  [/^(?:ＡＮＤ|ＯＲ|ＮＯＴ)$|^(?:AND|OR|NOT)-/, "another spelling of an operator"],
  [/^(?:O?NEAR|AROUND|ADJ)(?:\/?\d+|\(\d+\))?$|^W\/\d+$/, "another spelling of NEAR/3"],
];

export const looksLikeUrl = (word: string): boolean =>
  /^[(<[]?(?:[a-z][a-z\d+.-]*:\/\/|[\w-]+(?:\.[\w-]+)+(?::\d+)?\/)/i.test(word);

export function refuseOtherSyntax(word: string): void {
  for (const [pattern, what] of REFUSED_IN_A_WORD) readable(!pattern.test(word), `it has ${what}`);
}
