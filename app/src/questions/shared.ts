/** What the six kinds of question have in common. Answers use the keys of `authcrawl-verify check --json`. */

import type { Bytes } from "../base/bytes.ts";
import { runs } from "../base/lists.ts";
import type { Contents, PageRecord } from "../snapshot/contents.ts";
import { type Digest, hasLooked, purposeOf } from "../snapshot/digest.ts";
import type { Erasures } from "../snapshot/erasures.ts";
import type { Entry } from "../snapshot/leaves.ts";
import type { Log } from "../snapshot/log.ts";
import type { Lookups, Sighting } from "../snapshot/lookups.ts";
import type { Replies } from "../snapshot/replies.ts";
import { stripParameters } from "../text/stripping.ts";
import { type Warning, warning } from "../vocabulary.ts";

/** Which of a search's results to list. */
export interface Listing {
  offset: number;
  limit: number;
}

export interface Sources {
  /** By default, all. */
  listing?: Listing | undefined;
  replies: Replies;
  powers: Bytes;
  log: Log;
  contents: Contents;
  lookups: Lookups;
  erasures: Erasures;
}

/** An answer, and the snapshots that it speaks of. The last of them is its own. */
export interface Answered<T> {
  answer: T;
  digests: Digest[];
  /** U5: the spellings of its URL, if it is about one. */
  spellings?: string[];
  /** Those about how the answer was come by, which the answer itself does not show. */
  warnings?: Warning[];
  /** The same about its assets. They follow the warning of missing captures. */
  aboutAssets?: Warning[];
}

export interface Status {
  outcome: string;
  url?: string;
  source?: string;
  reason?: string;
  target?: string;
  stale_since?: number | null;
  version?: string | null;
  title?: string | null;
  content_type?: string;
  has_original?: boolean;
  flaw?: string;
  /** X2: the outcome is then "erased", and the reason is the erasure's. */
  erased_on?: string | null;
}

export function statusOf(entry: Entry | undefined, title: string | null = null): Status {
  if (!entry) return { outcome: "unknown" };
  const { url, outcome, source, target, flaw, erased } = entry;
  const reason = [entry.reason, flaw].filter(Boolean).join("; ");
  const version = { stale_since: entry.staleSince || null, version: entry.element || null, title };
  const status = {
    url,
    outcome,
    source,
    reason,
    target,
    ...version,
    content_type: entry.contentType,
    has_original: entry.bodyHash !== "",
    flaw,
  };
  if (!erased) return { ...status, erased_on: null };
  return {
    ...status,
    outcome: "erased",
    reason: erased.reason,
    target: "",
    stale_since: null,
    erased_on: erased.erased,
  };
}

/** Undefined where the entry has no version, or that is erased. */
export const recordOf = async ({ contents }: Sources, entry: Entry | undefined): Promise<PageRecord | undefined> =>
  entry?.element && !entry.erased ? contents.record(entry.element) : undefined;

export const titledStatus = async (sources: Sources, entry: Entry | undefined): Promise<Status> =>
  statusOf(entry, (await recordOf(sources, entry))?.title);

export const spellingIn = (digest: Digest, url: string, strip: boolean): string =>
  strip ? stripParameters(url, digest.strippedParameters) : url;

/** U5. `entryOf` gives a URL's entry in that snapshot. */
export async function entryFor(
  url: string,
  strip: boolean,
  digest: Digest,
  entryOf: (url: string) => Promise<Entry | undefined>,
): Promise<Entry | undefined> {
  const given = await entryOf(url);
  const stripped = spellingIn(digest, url, strip);
  const other = stripped === url ? undefined : await entryOf(stripped);
  return given?.element ? given : (other ?? given);
}

/** U5. Whether a snapshot's answer is for another address than `url`, or would be if the question had `strip`. */
export function aboutStripping(url: string, strip: boolean, { digest, entry }: Sighting): Warning[] {
  const stripped = (strip && entry?.url) || spellingIn(digest, url, true);
  return stripped === url ? [] : [warning(strip ? "url_stripped" : "url_not_stripped", { url, stripped })];
}

export function boundsOf(first: Digest, last: Digest) {
  return {
    first: first.number,
    last: last.number,
    first_started: first.started,
    first_sealed: first.sealed,
    last_started: last.started,
    last_sealed: last.sealed,
    first_observed: first.observed,
    last_observed: last.observed,
  };
}

export type Bounds = ReturnType<typeof boundsOf>;

export interface Stretch {
  kind: string;
  first: number;
  last: number;
}

/** The runs of snapshots that have the same mark. */
export function stretchesOf(digests: Digest[], markOf: (digest: Digest) => string | undefined): Stretch[] {
  return runs(digests, (a, b) => b.number === a.number + 1 && markOf(a) === markOf(b)).flatMap(({ first, last }) => {
    const kind = markOf(first);
    return kind ? [{ kind, first: first.number, last: last.number }] : [];
  });
}

/** The stretches that were made without a look at the site. */
export const uncrawled = (digests: Digest[]): Stretch[] =>
  stretchesOf(digests, (digest) => (hasLooked(digest) ? undefined : purposeOf(digest)));
