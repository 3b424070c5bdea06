/** Where a query is not what it seems. These use the browser's Unicode data, since no verdict rests on them. */

import { distinct } from "../base/lists.ts";
import { codePoint } from "../base/wording.ts";
import type { Query } from "../query/parser.ts";
import { spell } from "../query/tree.ts";
import { tokenize } from "../text/tokens.ts";

export const INVISIBLE = /[\p{Default_Ignorable_Code_Point}\p{Cf}\p{Cc}\u2800]/gu;
const SCRIPTS = ["Latin", "Cyrillic", "Greek", "Armenian", "Cherokee", "Coptic", "Lisu", "Arabic", "Hebrew"];
const LIKE_LATIN =
  /^[асԁеһіјӏорԛѕԝхуүѵικνορυχϲϳօոսհցɑɡɩАВЕКМНОРСТХУІЈЅΑΒΕΖΗΙΚΜΝΟΡΤΥΧα\p{Script=Cherokee}\p{Script=Lisu}\d]+$/u;

const scriptOf = (letter: string): string | undefined =>
  SCRIPTS.find((script) => new RegExp(`\\p{Script=${script}}`, "u").test(letter));
const named = (letter: string): string => [scriptOf(letter), letter, `(${codePoint(letter)})`].join(" ").trim();

/** The letters of a word that may pass for others. */
function lookAlikes(word: string): string[] {
  const letters = [...word].filter((letter) => /\p{L}/u.test(letter));
  const foreign = letters.filter((letter) => tokenize(letter).some((token) => /[^a-z0-9]/.test(token)));
  if (LIKE_LATIN.test(word)) return foreign;
  const alphabetic = letters.filter(scriptOf);
  if (distinct(alphabetic.map(scriptOf)).length < 2)
    return foreign.filter((letter) => scriptOf(letter) === "Latin" && LIKE_LATIN.test(letter));
  const byScript = [...Map.groupBy(alphabetic, scriptOf).values()].sort((a, b) => b.length - a.length);
  return byScript.slice(1).flat();
}

export function queryWarnings({ text, typed, tree }: Query): string[] {
  const warnings = [];
  const invisible = distinct(text.replace(/[\t\n\r]/g, "").match(INVISIBLE) ?? []).map(codePoint);
  if (invisible.length > 0) {
    warnings.push(
      `The query has an invisible character (${invisible.join(", ")}), so it may not be the query that it appears to be.`,
    );
  }
  // A private or unassigned character, or a letter of an unspaced script, breaks a Latin word in two.
  const strays = text.match(/[\p{Co}\p{Cn}]|(?<=[a-z])[^\P{L}\p{Script=Latin}](?=[a-z])/giu) ?? [];
  const words = text.replace(INVISIBLE, "").match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
  const suspects = distinct([...words.flatMap(lookAlikes), ...strays]).map(named);
  if (suspects.length > 0) {
    warnings.push(
      `The query has a letter that may look like another: ${suspects.join(", ")}. A page with the ordinary spelling would not be found.`,
    );
  }
  const signs = distinct(
    typed.join(" ").match(/[\p{S}%‰#@&]|(?<![\p{L}\p{N}])[-−–](?=[.,]?\d)|(?<=\d)[.,:/](?=\d)|(?<!\d)\.(?=\d)/gu) ?? [],
  );
  if (signs.length > 0) {
    warnings.push(
      `Signs are not searched for (${signs.join(" ")}), so a page with other signs matches too. What was really searched for is: ${spell(tree)}`,
    );
  }
  if (/(?:^|[\s(])-\p{Sc}?[.,]?\d/u.test(text.replace(/["“”„‟＂][^"“”„‟＂]*["“”„‟＂]/g, " "))) {
    warnings.push(
      `A minus before a number means "pages without that number". What was really searched for is: ${spell(tree)}`,
    );
  }
  return warnings;
}
