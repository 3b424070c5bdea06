/** Telling the edits that one page has from those that many share. presentation/edits.py must give the same results. */

import { known } from "../base/failures.ts";
import { distinct, remembered } from "../base/lists.ts";
import { pause } from "../base/pauses.ts";
import { spansAt } from "../quoting/marks.ts";
import { bare, comparedWords, DIGIT, wordsOf } from "./matching.ts";
import { type Edit, isShift, type LineEdit } from "./page.ts";

/** Lines that differ from page to page are taken for one template only on this many pages. */
const MANY = 3;
const SHORT = 3; // words
const YEAR = /(?:19|20)[0-9]{2}/;
const NUMBER_OR_DATE = new RegExp(
  `${DIGIT}+|\\b(?:Jan(?:uary)?|Feb(?:ruary)?|Mar(?:ch)?|Apr(?:il)?|May|June?|July?|Aug(?:ust)?` +
    "|Sep(?:t|tember)?|Oct(?:ober)?|(?:Nov|Dec)(?:ember)?|(?:Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day)\\b",
  "g",
);

export interface Page {
  url: string;
  /** The first line of its text. */
  title: string;
  edits: Edit[];
}

/** What each of `urls` has changed alike, as it reads on the first of them. */
export interface Group {
  urls: string[];
  edits: Edit[];
}

interface Known {
  edit: Edit;
  /** A number for each of its lines, which is equal where they changed alike. */
  lines: number[];
}

interface Sighting {
  url: string;
  line: LineEdit;
  /** Those that did not change. */
  words: string[];
  /** Those of them that are no number or date, and not in the page's title. */
  foreign: string[];
  /** Those on either side of each change. */
  beside: string[];
}

const key = (...parts: unknown[]) => JSON.stringify(parts);

function counts<T>(items: T[]): Map<T, number> {
  const found = new Map<T, number>();
  for (const item of items) found.set(item, (found.get(item) ?? 0) + 1);
  return found;
}

/**
 * Every edit of every page is either unique to it, or in a group that lists it. The pages with the most unusual edits
 * come first, and so do the rarest groups.
 */
export async function sortEdits(pages: Page[]): Promise<{ unique: Page[]; groups: Group[] }> {
  const [templates, numbers] = [await templatesOf(pages), new Map<string, number>()];
  const identified = pages.map(({ url, edits }) =>
    edits.map((edit) => {
      const identities = edit.lines.map((line) =>
        key(edit.kind, edit.place || questionOf(edit), templates.get(key(url, line)) ?? line),
      );
      return { edit, lines: identities.map((each) => remembered(numbers, each, () => numbers.size)) };
    }),
  );
  // A page that has an edit twice, as a deadline and in its footer, is not like those that have it once.
  const found = new Map<string, Map<string, Edit>>();
  const sighted = splitOffShared(identified).map((own, n) => {
    const times = counts(own.map(({ lines }) => `${lines}`));
    return own.map(({ edit, lines }) => {
      const byUrl = remembered(found, `${lines} ${times.get(`${lines}`)}`, () => new Map<string, Edit>());
      remembered(byUrl, known(pages[n]).url, () => edit);
      return { edit, byUrl };
    });
  });
  const shared = new Map<string, Group>();
  for (const byUrl of found.values()) {
    if (byUrl.size === 1) continue;
    const [urls, edits] = [[...byUrl.keys()], [...byUrl.values()]];
    const varies = distinct(edits.map(({ lines }) => key(distinct(lines.map((line) => key(line))).sort()))).length > 1;
    remembered(shared, key(urls), () => ({ urls, edits: [] })).edits.push({ ...known(edits[0]), varies });
  }
  const unique = pages.map((page, n) => ({
    ...page,
    edits: known(sighted[n]).flatMap(({ edit, byUrl }) => (byUrl.size === 1 ? edit : [])),
  }));
  return { unique: unusualFirst(unique), groups: [...shared.values()].sort((a, b) => a.urls.length - b.urls.length) };
}

/** A short line, such as "No" or "5% per year", means what the line above says. "© 2026" does not. */
function questionOf({ lines, above = "" }: Edit): string {
  const isShort = (line: string | null) => line === null || (line.split(" ").length <= SHORT && !YEAR.test(line));
  return lines.length <= 2 && lines.flat().every(isShort) ? above : "";
}

/**
 * The lines in which the same words changed, amid a wording that many pages have. So a footer may name its page, and a
 * deadline that moved to the footer's new year is not taken for it.
 */
async function templatesOf(pages: Page[]): Promise<Map<string, string>> {
  const byChange = new Map<string, Sighting[]>();
  for (const { url, title, edits } of pages) {
    await pause();
    const own = new Set(wordsOf(title));
    const lines = edits.flatMap(({ kind, lines }) => (kind === "text" ? lines : []));
    for (const line of new Map(lines.map((each) => [key(each), each])).values()) {
      if (line[0] === null || line[1] === null) continue;
      const [old, young] = comparedWords([line[0]], [line[1]]);
      const spans = spansAt(young.map(([text]) => text)).filter((_, n) => young[n + 1]?.[1]);
      const change = key(
        [...old, ...young].flatMap(([text, changed]) => (changed ? bare(text) : [])),
        spans,
      );
      const kept = young.flatMap(([text, changed]) => (changed ? [] : [wordsOf(text)]));
      const words = distinct(kept.flat());
      const beside = kept.slice(1).flatMap((other, n) => [...known(kept[n]).slice(-1), ...other.slice(0, 1)]);
      const foreign = words.filter((word) => !own.has(word) && word.search(NUMBER_OR_DATE) < 0);
      remembered(byChange, change, () => []).push({ url, line, words, foreign, beside });
    }
  }
  const templates = new Map<string, string>();
  for (const [change, seen] of byChange) {
    const byPage = [...Map.groupBy(seen, ({ url }) => url).values()];
    const pagesWith = (which: "words" | "foreign") =>
      counts(byPage.flatMap((own) => distinct(own.flatMap((each) => each[which]))));
    const [foreignOn, foundOn] = [pagesWith("foreign"), pagesWith("words")];
    const isFixed = (word: string) => (foreignOn.get(word) ?? 0) >= MANY || foundOn.get(word) === byPage.length;
    const alike = Map.groupBy(
      seen.filter(
        ({ words, foreign }) => foreign.filter((word) => !isFixed(word)).length < words.filter(isFixed).length,
      ),
      ({ words, beside }) => key(change, words.filter(isFixed).sort(), beside.filter(isFixed)),
    );
    for (const [template, members] of alike) {
      const onPage = counts(members.map(({ url }) => url));
      for (const { url, line } of members) {
        if (onPage.size >= MANY && onPage.get(url) === 1) templates.set(key(url, line), template);
      }
    }
  }
  return templates;
}

/** An edit right above the footer is one run with the footer's. Take the more common edit out of it. */
function splitOffShared(pages: Known[][]): Known[][] {
  const pagesWith = counts(pages.flatMap((own) => distinct(own.map(({ lines }) => `${lines}`))));
  const commonest = [...pagesWith].filter(([, count]) => count > 1).sort((a, b) => b[1] - a[1]);
  const startingWith = Map.groupBy(
    commonest.map(([lines, count]) => ({ common: lines.split(",").map(Number), count })),
    ({ common }) => common[0],
  );

  function split({ edit, lines }: Known): Known[] {
    const free = Map.groupBy(lines.keys(), (at) => lines[at]); // the places of each line, while they are not taken
    const part = (whole: Edit, places: number[]) => ({
      edit: { ...whole, lines: places.map((at) => known(edit.lines[at])) },
      lines: places.map((at) => known(lines[at])),
    });
    const [parts, ownCount] = [[] as Known[], known(pagesWith.get(`${lines}`))];
    for (const { common, count } of [...free.keys()].flatMap((line) => startingWith.get(line) ?? [])) {
      if (count > ownCount && [...counts(common)].every(([line, times]) => free.get(line)?.length === times)) {
        parts.push(
          part(
            { ...edit, above: "" },
            common.map((line) => known(free.get(line)?.shift())),
          ),
        );
      }
    }
    const rest = [...free.values()].flat().sort((a, b) => a - b);
    return rest.length > 0 ? [...parts, part(edit, rest)] : parts;
  }

  return pages.map((own) => own.flatMap(split));
}

/** A number that changed in its own way on many pages may be a price, so it is not grouped, only later. */
function unusualFirst(pages: Page[]): Page[] {
  const shapes = pages.map(({ title, edits }) => {
    const lines = edits.flatMap(({ kind, lines }) => (isShift(kind) ? [] : lines));
    return distinct(
      lines.map(([old, young]) => (young || old || "").replaceAll(title, "").replace(NUMBER_OR_DATE, "")),
    );
  });
  const pagesWith = counts(shapes.flat());
  const rarest = (own: string[]) =>
    own.reduce((least, each) => Math.min(least, known(pagesWith.get(each))), pages.length);
  const ranks = new Map(shapes.map((own, n) => [pages[n], own.length > 0 ? Math.max(rarest(own), MANY - 1) : 0]));
  return pages.toSorted((a, b) => known(ranks.get(a)) - known(ranks.get(b)));
}
