/** docs/specification/protocol.md, "Digest", and the keys that years.md adds. */

import { type Bytes, utf8 } from "../base/bytes.ts";
import { known, need } from "../base/failures.ts";
import { Json, parseJson, sameJson } from "../base/json.ts";
import { distinct, sum } from "../base/lists.ts";
import { type Handover, readHandovers } from "../log/handovers.ts";

/** X8: the name of a count among a coverage's `errors`. */
export const ERASED_LEFT_OUT = "pages left out because their version was erased";

export const ANALYZER = "authcrawl-text/1";

export interface Coverage {
  run: "crawl" | "add" | "remove";
  seeds: string[];
  scope: Record<string, unknown>;
  limits: Record<string, unknown>;
  ended: string;
  errors: Record<string, number>;
  outcomes: Record<string, number>;
  imported: Record<string, number>;
  crawled: string | null;
  last_full: number;
}

/** The dates that an archive gives for the first and the last capture of a period. */
export interface Observed {
  from: string;
  to: string;
}

export interface Digest {
  bytes: Bytes;
  origin: string;
  number: number;
  started: string;
  sealed: string;
  expires: string | null;
  termRoot: Bytes;
  pageRoot: Bytes;
  captureRoot: Bytes | undefined;
  assetRoot: Bytes | undefined;
  pagesWithPictures: number;
  pagesWithUnseenPictures: number;
  postingsRoot: Bytes | undefined;
  ranking: string | undefined;
  sameMarks: boolean;
  pages: number;
  publicPoint: Bytes;
  powers: number;
  filter: Record<string, unknown>;
  coverage: Coverage;
  strippedParameters: string[];
  analyzer: string;
  erasure: Bytes | undefined;
  erasures: number[];
  handovers: Handover[];
  observed: Observed | null;
  observedUntil: string | undefined;
}

export function readDigest(text: string): Digest {
  const digest = readKeys(text);
  const { number, sealed, erasure, erasures, observed, observedUntil = "", coverage } = digest;
  const areInOrder = erasures.every((each, i) => each > (erasures[i - 1] ?? 1) && each <= number);
  need(areInOrder && (erasures.at(-1) === number) === Boolean(erasure), "S8", "a digest's erasures are out of order");
  need(observedUntil <= sealed, "Y1", "an archive's date is later than its import");
  if (observed) {
    const { from, to } = observed;
    const isImport = coverage.run === "add" && (coverage.crawled ?? "") <= to;
    need(from <= to && to === observedUntil && isImport, "Y1", "a digest's dates are not those of an import");
  }
  return digest;
}

function readKeys(text: string): Digest {
  const digest = new Json(parseJson(text), "the digest");
  need(digest.get("format").value === 1, "S3", "the snapshot has a format that this checker does not know");
  const [origin, number] = [digest.get("origin").text(), digest.get("number").count()];
  const coverage = digest.get("coverage");
  const later = (key: string) => digest.get(key).optional()?.nullable();
  const texts = (list: Json | undefined) => list?.list().map((item) => item.text()) ?? [];
  const observed = later("observed");
  return {
    bytes: utf8(text),
    origin,
    number,
    analyzer: digest.get("analyzer").text(),
    erasure: later("erasure")?.hash(),
    erasures: (later("erasures")?.list() ?? []).map((each) => each.count()),
    handovers: readHandovers(later("handovers")?.list() ?? [], origin, number),
    observed: observed ? { from: observed.get("from").time(), to: observed.get("to").time() } : null,
    observedUntil: later("observed_until")?.time(),
    started: digest.get("started").time(),
    sealed: digest.get("sealed").time(),
    expires: digest.get("expires").nullable()?.time() ?? null,
    termRoot: digest.get("term_root").hash(),
    pageRoot: digest.get("page_root").hash(),
    captureRoot: later("capture_root")?.hash(),
    assetRoot: later("asset_root")?.hash(),
    pagesWithPictures: later("pages_with_pictures")?.count() ?? 0,
    pagesWithUnseenPictures: later("pages_with_unseen_pictures")?.count() ?? 0,
    postingsRoot: later("postings_root")?.hash(),
    ranking: later("ranking")?.text(),
    sameMarks: later("same_marks")?.flag() ?? false,
    pages: digest.get("pages").count(),
    publicPoint: digest.get("public_point").bytes(),
    powers: digest.get("powers").count(),
    filter: digest.get("filter").object(),
    strippedParameters: texts(coverage.get("scope").get("stripped_parameters").optional()),
    coverage: {
      run: coverage.get("run").choice(["crawl", "add", "remove"]),
      seeds: texts(coverage.get("seeds")),
      scope: coverage.get("scope").object(),
      limits: coverage.get("limits").object(),
      ended: coverage.get("ended").text(),
      errors: coverage.get("errors").counts(),
      outcomes: coverage.get("outcomes").counts(),
      imported: coverage.get("imported").counts(),
      crawled: coverage.get("crawled").nullable()?.time() ?? null,
      last_full: coverage.get("last_full").count(),
    },
  };
}

/** The outcomes of a URL whose page may say more than the snapshot holds. */
export const UNREAD = ["partial", "stale", "robots", "failed", "skipped", "unsearchable", "removed"];

export const countOf = (digest: Digest, outcomes: readonly string[]): number =>
  sum(outcomes.map((outcome) => digest.coverage.outcomes[outcome] ?? 0));

export const knownUrls = (digest: Digest): number => sum(Object.values(digest.coverage.outcomes));

export const hasStaleOrArchived = (digest: Digest): boolean =>
  countOf(digest, ["stale"]) > 0 || (digest.coverage.imported.archive ?? 0) > 0;

/** Among consecutive snapshots. */
export const numbered = (digests: Digest[], number: number): Digest =>
  known(digests[number - known(digests[0]).number]);

export const dateOf = ({ observed, sealed }: Digest): string => observed?.to ?? sealed;

/** Y3: when a crawl or an archive last saw the site, if either has. */
export const lastSeen = ({ coverage, observedUntil }: Digest): string | undefined =>
  [coverage.crawled, observedUntil]
    .filter((each) => typeof each === "string")
    .sort()
    .at(-1);

export const lastLook = (digest: Digest): string => lastSeen(digest) ?? digest.sealed;

/** Y4 */
export const hasClaimedDate = (digest: Digest): boolean => lastLook(digest) === digest.observedUntil;

/** A digest calls a hand-over and a period of history "add", for the sake of older verifiers. */
export function purposeOf({ coverage: { run }, observed, handovers, number }: Digest) {
  if (run === "crawl") return run;
  if (observed) return "history";
  return handovers.at(-1)?.snapshot === number ? "new_key" : run;
}

/** Y4: whether it shows the site afresh, by a crawl or by an archive's dated captures. */
export const hasLooked = (digest: Digest): boolean => ["crawl", "history"].includes(purposeOf(digest));

const scopeOf = ({ seeds, scope }: Coverage) => [distinct(seeds).sort(), scope];

/** Before its first crawl, a collection has no scope. */
export const differInScope = ([{ coverage: a }, { coverage: b }]: [Digest, Digest]): boolean =>
  a.ended !== "" && b.ended !== "" && !sameJson(scopeOf(a), scopeOf(b));
