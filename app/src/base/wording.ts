/** Numbers, times and the protocol's names, in a reader's words. */

import { distinct, runs } from "./lists.ts";

export const figure = (count: number): string => count.toLocaleString("en-US");
export const counted = (count: number, one: string, many = `${one}s`): string =>
  `${figure(count)} ${count === 1 ? one : many}`;
export const time = (iso: string): string => `${iso.slice(0, 10)} ${iso.slice(11, 19)} UTC`;
export const codePoint = (character: string): string =>
  `U+${(character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0")}`;

export const span = (first: number, last: number): string =>
  first === last ? `snapshot ${first}` : `snapshots ${first} to ${last}`;

export function snapshots(digests: { number: number }[]): string {
  const numbers = distinct(digests.map(({ number }) => number)).sort((a, b) => a - b);
  const spans = runs(numbers, (a, b) => b === a + 1).map(({ first, last }) =>
    first === last ? first : `${first} to ${last}`,
  );
  return `${numbers.length === 1 ? "snapshot" : "snapshots"} ${spans.join(", ")}`;
}

export const capitalized = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

const OUTCOMES: Record<string, string> = {
  indexed: "read in full",
  partial: "read in part",
  stale: "stale (an earlier copy stands in)",
  redirect: "a redirect",
  gone: "gone",
  robots: "closed by robots.txt",
  failed: "not fetched",
  skipped: "skipped",
  unsearchable: "not readable",
  removed: "removed by the crawler's operator",
  unknown: "unknown to the crawler",
};

export const outcome = (name: string): string => (Object.hasOwn(OUTCOMES, name) ? (OUTCOMES[name] ?? name) : name);

/** A value of a digest's `filter`, `scope` or `limits`. */
export function setting(value: unknown): string {
  if (Array.isArray(value)) return value.map(setting).join(", ");
  return typeof value === "string" ? value : JSON.stringify(value);
}

export const isUnset = (value: unknown): boolean => value === null || value === undefined || setting(value) === "";
