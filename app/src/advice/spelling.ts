/** Other spellings of words, numbers and addresses (docs/specification/postings.md, P11). */

import { distinct, range, remembered } from "../base/lists.ts";
import type { Query } from "../query/parser.ts";
import { inField } from "../query/tree.ts";
import { tokenize } from "../text/tokens.ts";
import { BLOCK, blockOf, joins, split } from "./letters.ts";

const LETTERS_TO_MISTYPE = 3;
const LONGEST_GUESSED = 80;
const NUMBER = /(?<![\w.,/])(?:[1-9]\d{0,2}(?:[,.'’ \xa0\u2009\u202f]\d{3})+|[1-9]\d{3,20})(?![\w*＊])/g;

type Span = [start: number, end: number];
type Place = [field: string, value: string, span: Span];

/** A term of a query, or a number, and each place in the query's text where it stands. */
export interface Typed {
  /** With its colon, or empty. */
  field: string;
  value: string;
  spans: Span[];
}

export const termOf = ({ field, value }: Typed): string => field + value;
export const isFilter = ({ field }: Typed): boolean => field !== "" && field !== "title:";
export const termsFor = ({ field }: Typed, number: string): string[] => tokenize(number).map((each) => field + each);
const digits = (text: string): string => text.replace(/\D/g, "");

export function replaced({ spans }: Typed, text: string, value: string): string {
  const spelled = value.replaceAll("*", "%2A");
  return spans.reduceRight((rest, [start, end]) => rest.slice(0, start) + spelled + rest.slice(end), text);
}

function gathered(places: Place[]): Typed[] {
  const found = new Map<string, Typed>();
  for (const [field, value, span] of places) {
    remembered(found, field + value, (): Typed => ({ field, value, spans: [] })).spans.push(span);
  }
  return [...found.values()];
}

/** The words of spaced scripts, and the values of `site:`, `path:` and `type:`. */
export function typedTerms({ parts }: Query): Typed[] {
  const places = parts.flatMap(({ start, text, atom }): Place[] => {
    if (atom.kind === "field") {
      const [, field, value = ""] = /^(site:|path:|type:)(.*)/.exec(atom.term) ?? [];
      return field ? [[field, value, [start, start + text.length]]] : [];
    }
    if (atom.kind !== "words") return [];
    let end = start;
    return split(text, joins).flatMap(([run, isWord]) => {
      end += run.length;
      const span: Span = [end - run.length, end];
      return isWord ? tokenize(run).map((token): Place => [inField(atom.inTitle, ""), token, span]) : [];
    });
  });
  return gathered(places);
}

/** Those of a thousand or more, unless the query has their other spelling too. */
export function typedNumbers(query: Query): Typed[] {
  const terms = new Set(typedTerms(query).map(termOf));
  const places = [...query.text.matchAll(NUMBER)].flatMap(({ 0: number, index }): Place[] => {
    const atom = query.parts.find(({ start, text }) => index >= start && index < start + text.length)?.atom;
    return atom?.kind === "words" ? [[inField(atom.inTitle, ""), number, [index, index + number.length]]] : [];
  });
  return gathered(places).filter((each) => !termsFor(each, otherNumber(each.value)).every((term) => terms.has(term)));
}

export const otherNumber = (number: string): string =>
  number === digits(number) ? number.replace(/\B(?=(?:\d{3})+$)/g, ",") : digits(number);

function alphabetOf(letter: string): string[] {
  const first = blockOf(letter) * BLOCK;
  const characters = range(first, first + BLOCK - 1).map((code) => String.fromCodePoint(code));
  return characters.filter((each) => tokenize(each).join(" ") === each && !digits(each));
}

/** What is one slip away, each with its rank: 0 for the likeliest slips. */
export function guesses(typed: Typed): Map<string, number> {
  const { field, value } = typed;
  const [found, letters] = [new Map<string, number>(), [...value]];
  const isTooShort = letters.length - digits(value).length < LETTERS_TO_MISTYPE;
  if (field === "type:" || isTooShort || letters.length > LONGEST_GUESSED) return found;
  const add = (guess: string, rank: number) => {
    // Another number is another thing, and no slip.
    if (guess === value || [...guess].length < LETTERS_TO_MISTYPE || digits(guess) !== digits(value)) return;
    found.set(guess, Math.min(rank, found.get(guess) ?? rank));
  };
  const alphabet = distinct([letters[0] ?? "", letters.at(-1) ?? ""].flatMap(alphabetOf));
  if (isFilter(typed)) {
    alphabet.push("-", "_");
    const bare = value.replace(/^www\.|(?:\/index)?\.(?:html?|php|aspx?)$/g, "");
    for (const ending of ["", ".html", ".htm", ".php", ".pdf"]) add(bare + ending, 0);
    add(value.toLowerCase(), 0);
  }
  for (const i of range(0, letters.length)) {
    const edited = (removed: number, ...added: string[]) => letters.toSpliced(i, removed, ...added).join("");
    const [here, next = ""] = letters.slice(i);
    for (const letter of alphabet) add(edited(0, letter), 1);
    if (here === undefined) break;
    for (const letter of alphabet) add(edited(1, letter), 2);
    add(edited(2, next, here), 0);
    add(edited(0, here), 0);
    add(edited(1), Number(here !== next));
  }
  return found;
}

const bare = (url: string): string =>
  url.toLowerCase().replace(/^https?:\/\/(?:www\.)?|(?:(?:\/index)?\.(?:html?|php|aspx?)|\/)(?=\?|$)/g, "");

/** 0 for another form of the same address, 1 for one slip, and undefined where `other` is not near. */
export function addressRank(asked: string, other: string): number | undefined {
  const [one, two] = [bare(asked), bare(other)];
  if (two === one || two === one.split("?")[0]) return 0;
  if (digits(one) !== digits(two) || (one.split(/[/=]/).at(-1) ?? "").length < LETTERS_TO_MISTYPE) return undefined;
  let at = 0;
  while (one[at] === two[at]) at++;
  const [a, b] = [one.slice(at), two.slice(at)];
  const swapped = a.slice(1, 2) + a.slice(0, 1) + a.slice(2);
  return a.slice(1) === b || a === b.slice(1) || a.slice(1) === b.slice(1) || swapped === b ? 1 : undefined;
}
