/** The wording of warnings, verdicts and outcomes, from the catalogue that the Python verifier reads too. */

import catalogue from "../../verifier/authcrawl_verifier/vocabulary/catalogue.json";
import { known } from "./base/failures.ts";
import { figure } from "./base/formatting.ts";
import { distinct, range, runs } from "./base/lists.ts";
import { INLINE } from "./snapshot/assets.ts";

const RANGES_SHOWN = 5;
const LABELS = new Map(Object.entries({ ...catalogue.outcomes, unknown: catalogue.phrases.status_unknown }));

export const OUTCOMES = Object.keys(catalogue.outcomes);
export const OTHER_FILES = catalogue.other_files;
export const SIGNS = catalogue.signs;

type Values = Record<string, string | number>;
export type WarningCode = keyof typeof catalogue.warnings;

export interface Warning {
  code: WarningCode;
  values: Values;
  /** Without its capital and its full stop. */
  text: string;
}

/** `{name}` stands for a value, and `{name:,}` for a number with commas. The value `count` chooses a form. */
function filled(entry: string | { one: string; other: string }, values: Values): string {
  const template = typeof entry === "string" ? entry : entry[values.count === 1 ? "one" : "other"];
  return template.replace(/\{(\w+)(:,)?\}/g, (_, name, commas) => {
    const value = known(values[name]);
    return commas ? figure(Number(value)) : `${value}`;
  });
}

export function warning(code: WarningCode, values: Values = {}): Warning {
  return { code, values, text: filled(catalogue.warnings[code], values) };
}

export const verdict = (name: keyof typeof catalogue.verdicts, values: Values): string =>
  filled(catalogue.verdicts[name], values);

export const phrase = (name: keyof typeof catalogue.phrases, values: Values = {}): string =>
  filled(catalogue.phrases[name], values);

const entryIn = <T>(section: Record<string, T>, name: string) =>
  Object.hasOwn(section, name) ? section[name] : undefined;

/** For a name that is put together. */
export const phraseNamed = (name: string, values: Values = {}): string =>
  filled(known(entryIn(catalogue.phrases, name)), values);

/** A digest may count an outcome that is newer than this checker. */
export const outcomeLabel = (outcome: string): string => LABELS.get(outcome) ?? outcome;
export const outcomeMeaning = (outcome: string): string => entryIn(catalogue.outcome_meanings, outcome) ?? outcome;

/** What a warning means for the reader, where its text does not say so plainly. */
export const leadOf = (code: string): string | undefined => entryIn(catalogue.leads, code);

/** Whether saved answers have it as a rule, so that it must not drown the others. */
export const isRoutine = (code: string): boolean => catalogue.routine.includes(code);

const nameMonth = (moment: string): string => known(phrase("months").split(" ")[Number(moment.slice(5, 7)) - 1]);

/** As in "14 March 2026". */
export function nameDay(moment: string): string {
  const [year = 0, , day = 0] = moment.slice(0, 10).split("-").map(Number);
  return phrase("day", { day, month: nameMonth(moment), year });
}

/** Each has its time too where another moment is of the same day, and its seconds if need be. */
export const nameDays = (...moments: string[]): string[] =>
  moments.map((moment) => {
    const shares = (length: number) =>
      moments.some((other) => other !== moment && other.startsWith(moment.slice(0, length)));
    const time = moment.slice(11, shares("2030-03-14T09:30".length) ? 19 : 16);
    return shares("2030-03-14".length) ? phrase("day_at", { day: nameDay(moment), time }) : nameDay(moment);
  });

/** A day within a span, as exactly as the span allows: "a day in March 2016". */
export function nameSpan(from: string, to: string): string {
  const shares = (start: string) => from.startsWith(to.slice(0, start.length));
  if (shares("2030-03-14")) return nameDay(to);
  const [first, last] = [Number(from.slice(0, 4)), Number(to.slice(0, 4))];
  const month = shares("2030-03") ? `${nameMonth(to)} ` : "";
  return phrase("some_day", { period: first === last ? month + last : phrase("range", { first, last }) });
}

export const nameAsset = (url: string): string =>
  url === INLINE ? phrase("asset_inline") : url || phrase("assets_unnamed");

export function firstFew(items: string[], shown: number): string {
  const listed = items.slice(0, shown).join(", ");
  return items.length > shown ? phrase("and_more", { listed, count: items.length - shown }) : listed;
}

/** As in "snapshots 1 to 3, 7". */
export function nameSnapshots(snapshots: { number: number }[]): string {
  const rising = distinct(snapshots.map(({ number }) => number)).sort((a, b) => a - b);
  const ranges = runs(rising, (a, b) => b === a + 1).map(({ first, last }) =>
    first === last ? `${first}` : phrase("range", { first, last }),
  );
  return phrase("snapshots", { count: rising.length, numbers: firstFew(ranges, RANGES_SHOWN) });
}

export const nameSpans = (...spans: { first: number; last: number }[]): string =>
  nameSnapshots(spans.flatMap(({ first, last }) => range(first, last)).map((number) => ({ number })));

/** Where imported pages came from: "an archive", "a file", or both. */
export function nameSources(sources: string[]): string {
  const [first, second] = [phrase("an_archive"), phrase("a_file")];
  if (!sources.includes("archive")) return second;
  return sources.every((source) => source === "archive") ? first : phrase("or", { first, second });
}
