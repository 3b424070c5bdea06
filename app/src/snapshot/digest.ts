/** docs/specification/protocol.md, "Digest". */

import { type Bytes, utf8 } from "../base/bytes.ts";
import { known, need } from "../base/failures.ts";
import { Json, parseJson, sameJson } from "../base/json.ts";
import { distinct, sum } from "../base/lists.ts";

const ANALYZER = "authcrawl-text/1";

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
}

export function readDigest(text: string): Digest {
  const digest = new Json(parseJson(text), "the digest");
  const isKnown = digest.get("format").value === 1 && digest.get("analyzer").value === ANALYZER;
  need(isKnown, "S3", "the snapshot has a format or an analyzer that this checker does not know");
  const coverage = digest.get("coverage");
  const later = (key: string) => digest.get(key).optional()?.nullable();
  const texts = (list: Json | undefined) => list?.list().map((item) => item.text()) ?? [];
  return {
    bytes: utf8(text),
    origin: digest.get("origin").text(),
    number: digest.get("number").count(),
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

/** When the site was last seen. `add` and `remove` make a snapshot without looking at it. */
export const lastLook = ({ coverage, sealed }: Digest): string => coverage.crawled ?? sealed;

const scopeOf = ({ seeds, scope }: Coverage) => [distinct(seeds).sort(), scope];

/** Before its first crawl, a collection has no scope. */
export const differInScope = ([{ coverage: a }, { coverage: b }]: [Digest, Digest]): boolean =>
  a.ended !== "" && b.ended !== "" && !sameJson(scopeOf(a), scopeOf(b));
