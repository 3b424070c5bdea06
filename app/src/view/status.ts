/** The parts that several kinds of answer show. */

import { capitalized, outcome, span, time } from "../base/wording.ts";
import type { Bounds, Status, Stretch } from "../questions/shared.ts";
import { type Content, exact, make, quoted } from "./dom.ts";

/** An answer in one sentence, the rows that give its question, and the rest. */
export interface Shown {
  summary: string;
  question: [string, Content][];
  body: Content;
}

const SOURCES: Record<string, string> = { archive: "imported from an archive", file: "one of the operator's files" };

const STRETCHES: Record<string, string> = {
  stale: "it could not be fetched, so an earlier copy stood in",
  unread: "it was not read in full, and may have matched",
  imported: "it was imported from an archive, and not fetched",
  add: "single pages were added, and no other was looked at",
  remove: "single pages were removed, and no other was looked at",
};

export const note = (text: Content): Content => text && make("p.note", text);
export const sourceNote = (source: string | undefined): Content => note(capitalized(SOURCES[source ?? ""] ?? ""));

export const heading = (url: string, title?: string | null): Content => [
  title && make("p.title", quoted(title)),
  make("p.address", exact(url)),
];

export function state(status: Status): Content {
  const source = SOURCES[status.source ?? ""];
  return [
    outcome(status.outcome),
    status.target && [" to ", exact(status.target)],
    status.reason && [": ", quoted(status.reason)],
    source && `; ${source}`,
  ];
}

export const crawl = (number: number, started: string, sealed: string): string =>
  `snapshot ${number} (${time(started) === time(sealed) ? time(sealed) : `${time(started)} to ${time(sealed)}`})`;

export const period = (bounds: Bounds): string =>
  `${capitalized(span(bounds.first, bounds.last))} (${time(bounds.first_started)} to ${time(bounds.last_sealed)})`;

export const stretchNotes = (stretches: Stretch[]): Content =>
  stretches.map(({ kind, first, last }) => note(`In ${span(first, last)}, ${STRETCHES[kind]}.`));
