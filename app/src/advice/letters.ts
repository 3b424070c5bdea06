/** Letters that are not what they seem, by the table that the Python verifier reads too. */

import { scripts, symbols, twins } from "../../../verifier/authcrawl_verifier/vocabulary/letters.json";
import { codePoint } from "../base/formatting.ts";
import { distinct, runs } from "../base/lists.ts";
import { isAlone, tokenize } from "../text/tokens.ts";

export const BLOCK = 128;
const SCRIPTS = Object.entries(scripts).map(([name, codes]) => [name, new RegExp(`[${codes}]`, "u")] as const);

export const blockOf = (character: string): number => Math.floor((character.codePointAt(0) ?? 0) / BLOCK);
export const joins = (character: string): boolean => tokenize(`a${character}a`).length === 1;
const isTwin = (letter: string): boolean => twins.includes(letter);

/** The text in runs of characters that pass the test, and of those that do not. */
export function split(text: string, test: (character: string) => boolean): [run: string, passes: boolean][] {
  const tested = Array.from(text, (character) => ({ character, passes: test(character) }));
  return runs(tested, (a, b) => a.passes === b.passes).map(({ first, items }) => [
    items.map(({ character }) => character).join(""),
    first.passes,
  ]);
}

/** Empty for what fits into a word of any script. Else a name, or the number of a block. */
function scriptOf(character: string): string {
  const [folded] = tokenize(character).join("");
  if (!folded || /\d/.test(folded) || symbols.includes(character)) return "";
  const name = SCRIPTS.find(([, codes]) => codes.test(folded))?.[0];
  return name && !(name === "Latin" && isTwin(character)) ? name : `${blockOf(folded)}`;
}

export function nameLetter(letter: string): string {
  return [codePoint(letter), scriptOf(letter).replace(/\d+/, ""), letter].filter(Boolean).join(" ");
}

/** Unspaced scripts stand against Latin words as a matter of course, but not one character inside one. */
function wordsIn(text: string): string[] {
  return split(text, (each) => joins(each) || isAlone(each)).flatMap(([run, isWord]) => {
    if (isWord && /^[A-Za-z][a-z]*[^a-z][a-z]+$/u.test(run)) return [run];
    return split(run, joins).flatMap(([word, isJoined]) => (isJoined ? [word] : []));
  });
}

/** Each word with its letters that are not of its main script, or with all if it only seems Latin. */
export function lookAlikes(text: string): [word: string, letters: string[]][] {
  const plain = Array.from(text.normalize("NFC"), (each) => (isTwin(each) ? each : each.normalize("NFKC"))).join("");
  const words = distinct(wordsIn(plain)).map((word) => [word, [...word].filter(scriptOf)] as const);
  const inPlainUse = new Set(words.flatMap(([, letters]) => letters.filter((each) => !isTwin(each)).map(scriptOf)));
  // Its script excuses no word beside Latin ones, or beside an OR or a minus, where the excuse costs nothing.
  const isInOneScript = !/[A-Za-z]|(?:^|[ (])-/.test(text);
  return words.flatMap(([word, letters]) => {
    const weight = ([script, own]: [string, string[]]) => 2 * own.length + Number(script === "Latin");
    const [main = ""] = [...Map.groupBy(letters, scriptOf)].sort((a, b) => weight(b) - weight(a))[0] ?? [];
    const isExcused = inPlainUse.has(main) && (isInOneScript || letters.length === 1);
    const seemsLatin = !isExcused && letters.every(isTwin) && ![...word].some((each) => symbols.includes(each));
    const odd = seemsLatin ? letters : letters.filter((letter) => scriptOf(letter) !== main);
    return odd.length > 0 ? [[word, odd]] : [];
  });
}
