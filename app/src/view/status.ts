/** The parts that several kinds of answer show. */

import { capitalized, time } from "../base/formatting.ts";
import type { Bounds, Status, Stretch } from "../questions/shared.ts";
import { nameSpans, outcomeLabel, phrase } from "../vocabulary.ts";
import { type Content, exact, make, quoted } from "./dom.ts";
import { describeSource } from "./verdict.ts";

/** The rows that give an answer's question, and the rest. */
export interface Shown {
  question: [string, Content][];
  body: Content;
}

const STRETCHES: Record<string, string> = {
  stale: "it could not be fetched, so an earlier copy stood in",
  unread: "it was not read in full, and may have matched",
  imported: "it was imported from an archive, and not fetched",
  add: "single pages were added, and no other was looked at",
  remove: "single pages were removed, and no other was looked at",
};

export const note = (text: Content): Content => text && make("p.note", text);

export const heading = (url: string, title?: string | null): Content => [
  title && make("p.title", quoted(title)),
  make("p.address", exact(url)),
];

export const state = ({ outcome, stale_since, target, reason, source }: Status): Content => [
  outcomeLabel(outcome),
  stale_since ? phrase("status_since", { since: stale_since }) : "",
  target && [" to ", exact(target)],
  reason && [" (", quoted(reason), ")"],
  describeSource(source),
];

export const crawl = (number: number, started: string, sealed: string): string =>
  `snapshot ${number} (${time(started) === time(sealed) ? time(sealed) : `${time(started)} to ${time(sealed)}`})`;

export const period = (bounds: Bounds): string =>
  `${capitalized(nameSpans(bounds))} (${time(bounds.first_started)} to ${time(bounds.last_sealed)})`;

export const stretchNotes = (stretches: Stretch[]): Content =>
  stretches.map((stretch) => note(`In ${nameSpans(stretch)}, ${STRETCHES[stretch.kind]}.`));
