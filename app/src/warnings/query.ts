/** Where a query does not ask what it seems to. Only advice rests on this, so it may use the browser's Unicode data. */

import { codePoint } from "../base/formatting.ts";
import { distinct } from "../base/lists.ts";
import type { Query } from "../query/parser.ts";
import { spell } from "../query/tree.ts";
import { isAlone, tokenize } from "../text/tokens.ts";
import { type Warning, warning } from "../vocabulary.ts";

export const INVISIBLE = /[\p{Default_Ignorable_Code_Point}\p{Cf}\p{Cc}\u2800]/gu;
const CHARACTERS_NAMED = 3;

/** By script, the letters and digits that Unicode's confusables (UTS #39) pair with one in ASCII, after NFKC. */
const TWINS_OF_ASCII = {
  Latin: "ıƄƍƖƦƧƷƼƽǀȜȢȣɑɡɣɩɪɯʋʏᴄᴏᴑᴜᴠᴡᴢᶃᶌẝỿꜱꝚꝪꝮꞘꞙꞟꞫꞲꞳꞴꬲꬵꬽꭇꭈꭎꭒꭚ",
  Greek: "ͿΑΒΕΖΗΙΚΜΝΟΡΤΥΧαγινορσυϜϳϺᴦ",
  Coptic: "ϨⲅⲎⲒⲔⲘⲚⲞⲟⲢⲣⲤⲥⲦⲨⲬⳊⳌⳐⳒ",
  Cyrillic: "ЅІЈАВЕЗКМНОРСТУХЬабгеорсухѕіјѡѴѵҮүһҽӀӏӠԁԌԛԜԝꙄꙇ",
  Armenian: "ՍՏՕագզհոռսցքօ",
  Arabic: "۱۵۷",
  Devanagari: "०",
  Bengali: "০৪৭",
  Gurmukhi: "੦੧੪",
  Gujarati: "૦",
  Oriya: "ଠ୦୨",
  Tamil: "௦",
  Telugu: "౦",
  Kannada: "೦",
  Malayalam: "ഠ൦൭",
  Georgian: "ყჿ",
  Ethiopic: "ሀዐ",
  Cherokee: "ᎠᎡᎢᎥᎩᎪᎫᎬᎳᎷᎻᎽᏀᏂᏃᏎᏏᏒᏔᏕᏙᏚᏞᏟᏢᏦᏧᏮᏳᏴꭵꮁꮃꮓꮩꮪꮯ",
  Canadian_Aboriginal: "ᐯᑌᑭᑯᑲᒍᒪᒿᕁᕼᕽᖇᖯᖴᗅᗞᗪᗰᗷ",
  Runic: "ᚷᛁᛕᛖ",
  Tifinagh: "ⴸⴹⵏⵔⵕⵝ",
  Lisu: "ꓐꓑꓒꓓꓔꓖꓗꓙꓚꓜꓝꓟꓠꓡꓢꓣꓦꓧꓪꓫꓬꓮꓰꓲꓳꓴ",
  Bamum: "ꛟ",
  Lycian: "𐊂𐊆𐊇𐊊𐊐𐊒𐊕𐊖𐊗",
  Carian: "𐊠𐊡𐊢𐊥𐊫𐊰𐊱𐊲𐊴𐋏",
  Old_Italic: "𐌁𐌂𐌉𐌑𐌕𐌗𐌚",
  Deseret: "𐐄𐐕𐐛𐐠𐐬𐐽𐑈",
  Osage: "𐒴𐓂𐓎𐓒𐓪𐓶",
  Elbasan: "𐔓𐔖𐔘𐔜𐔝𐔥𐔦𐔧",
  Tirhuta: "𑓐",
  Warang_Citi: "𑢠𑢢𑢣𑢤𑢦𑢩𑢬𑢮𑢯𑢲𑢵𑢸𑢻𑢼𑣀𑣁𑣂𑣃𑣄𑣆𑣈𑣊𑣌𑣕𑣖𑣗𑣘𑣜𑣠𑣥𑣦𑣩",
  Miao: "𖼈𖼊𖼖𖼨𖼵𖼺𖼻𖽀𖽂𖽃",
};
const TWINS = new Set(Object.values(TWINS_OF_ASCII).join(""));
/** Latin letters before this one are in everyday spelling, as the Turkish dotless i is. */
const FIRST_RARE_LATIN = "\u0180";
/** A word that passes for Latin as a whole. */
const LIKE_A_LATIN_WORD =
  /^[асԁеһіјӏорԛѕԝхуүѵικνορυχϲϳօոսհցɑɡɩАВЕКМНОРСТХУІЈЅΑΒΕΖΗΙΚΜΝΟΡΤΥΧα\p{Script=Cherokee}\p{Script=Lisu}\d]+$/u;
/** No honest word has letters of two of these. */
const ALPHABETS = ["Latin", "Cyrillic", "Greek", "Armenian", "Cherokee", "Coptic", "Lisu", "Arabic", "Hebrew"];
const SCRIPTS = distinct([...ALPHABETS, ...Object.keys(TWINS_OF_ASCII)]).map(
  (name) => [name, new RegExp(`\\p{Script=${name}}`, "u")] as const,
);
/** A private or unassigned character, or a letter of an unspaced script, breaks a Latin word in two. */
const STRAY = /[\p{Co}\p{Cn}]|(?<=[a-z])[^\P{L}\p{Script=Latin}](?=[a-z])/giu;

/** Syntax, and the fields whose values are taken as they stand. */
const NO_WORDS = [
  /(?<![\p{L}\p{N}_])(?:site|path|type|link)[:：](?:"[^"]*"|\([^)]*\)|\S+)/giu,
  /(?<![\p{L}\p{N}_])(?:NEAR\/\p{Nd}+|title[:：])/gu,
];
const SIGN = /[\p{S}%‰‱#&@§]/gu;
/** What a number's value rests on: its sign, and whatever stands between its digits. */
const IN_A_NUMBER = /(?<![\p{L}\p{N}_])[-‐‑‒–.,](?=[^\p{L}\p{N}_]?\p{Nd})|(?<=\p{Nd})[^\p{L}\p{N}_\s](?=\p{Nd})/gu;
const BEFORE_A_DIGIT = /(?<![\p{L}\p{N}])[-–](?=[.,]?\d)|\.(?=\d)/gu;

/** A word, and those of its letters that are not what they seem. */
type Suspect = [word: string, letters: string[]];

const found = (text: string, pattern: RegExp): string[] => text.match(pattern) ?? [];
const lettersOf = (word: string): string[] => found(word, /[^\P{L}\p{Script=Common}\p{Script=Inherited}]/gu);
const scriptOf = (letter: string): string => SCRIPTS.find(([, pattern]) => pattern.test(letter))?.[0] ?? "";

function named(characters: string[], describe: (character: string) => string): string {
  return distinct(characters).slice(0, CHARACTERS_NAMED).map(describe).join(" and ");
}

/** The letters outside the script that most of them are in. */
function outnumbered(letters: string[]): string[] {
  const [usual = []] = [...Map.groupBy(letters, scriptOf).values()].sort((a, b) => b.length - a.length);
  const script = scriptOf(usual[0] ?? "");
  return letters.filter((letter) => scriptOf(letter) !== script);
}

/** Words with a twin of a Latin letter that mix scripts, or stand in a query with no other sign of their script. */
function wordsWithTwins(text: string): Suspect[] {
  const spaced = Array.from(text.normalize("NFKC"), (each) => (isAlone(each) ? " " : each)).join("");
  const words = distinct(found(spaced, /[\p{L}\p{N}_]+/gu));
  const unmistakable = words.flatMap(lettersOf).filter((letter) => !TWINS.has(letter));
  const inPlainUse = new Set(unmistakable.map(scriptOf).filter((script) => script !== "Latin"));
  return words.map((word) => {
    const [letters, twins] = [lettersOf(word), [...word].filter((each) => TWINS.has(each))];
    const odd = outnumbered(letters);
    if (odd.length > 0 && twins.length > 0) return [word, odd];
    const isPlain = letters.some((letter) => inPlainUse.has(scriptOf(letter)));
    return [word, isPlain ? [] : twins.filter((twin) => twin >= FIRST_RARE_LATIN)];
  });
}

/** Words that mix alphabets, have a stray character, or pass for Latin as a whole. */
function oddlySpelledWords(text: string): Suspect[] {
  const words = distinct(found(text, /[\p{L}\p{M}\p{N}\p{Co}\p{Cn}]+/gu));
  const unmistakable = words.filter((word) => !LIKE_A_LATIN_WORD.test(word));
  const inPlainUse = new Set(unmistakable.flatMap(lettersOf).map(scriptOf));
  // A word of the same script excuses nothing beside Latin words, or behind an OR or a minus, where it costs nothing.
  const isInOneScript = !/[a-z]|(?:^|[\s(])-/i.test(text);
  return words.map((word) => {
    const letters = lettersOf(word);
    const isExcused =
      (isInOneScript || letters.length === 1) && letters.every((each) => inPlainUse.has(scriptOf(each)));
    if (LIKE_A_LATIN_WORD.test(word) && !isExcused) return [word, letters];
    const alphabetic = letters.filter((letter) => ALPHABETS.includes(scriptOf(letter)));
    return [word, [...outnumbered(alphabetic), ...found(word, STRAY)]];
  });
}

function lookAlikes(text: string): Suspect[] {
  const isSuspect = ([, letters]: Suspect) => letters.length > 0;
  const withTwins = wordsWithTwins(text).filter(isSuspect);
  const isNew = ([word]: Suspect) => {
    const normalized = word.normalize("NFKC");
    return !withTwins.some(([other]) => normalized.includes(other));
  };
  return [...withTwins, ...oddlySpelledWords(text).filter(isSuspect).filter(isNew)];
}

function unsearchedSigns({ text, typed }: Query): string[] {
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
  const describe = (letter: string) => [codePoint(letter), scriptOf(letter), letter].filter(Boolean).join(" ");
  for (const [word, letters] of lookAlikes(text.replace(INVISIBLE, ""))) {
    yield warning("query_look_alike", { word, characters: named(letters, describe) });
  }
  const signs = unsearchedSigns(query);
  if (signs.length > 0) yield warning("query_signs_dropped", { signs: signs.join(" "), understood });
}
