/** What the signed digests say against reading too much into an answer. */

import { sameJson } from "../base/json.ts";
import { distinct } from "../base/lists.ts";
import { capitalized, counted, figure, isUnset, outcome, setting, snapshots } from "../base/wording.ts";
import { countOf, type Digest, UNREAD } from "../snapshot/digest.ts";

const NOT_READ = ["stale", ...UNREAD];

function gaps(digests: Digest[]): string[] {
  const withGaps = digests.filter((digest) => countOf(digest, NOT_READ) > 0);
  const last = withGaps.pop();
  if (!last) return [];
  const counts = NOT_READ.filter((name) => countOf(last, [name]) > 0).map(
    (name) => `${figure(countOf(last, [name]))} ${outcome(name)}`,
  );
  const others = withGaps.length > 0 ? ` There are such gaps in ${snapshots(withGaps)} too.` : "";
  const urls = counted(countOf(last, NOT_READ), "known address", "known addresses");
  return [
    `Snapshot ${last.number} did not read ${urls} in full: ${counts.join(", ")}. The site may have said more there.${others}`,
  ];
}

export function reachWarnings(digests: Digest[]): string[] {
  const where = (has: (digest: Digest) => boolean, say: (those: string) => string) =>
    digests.some(has) ? [capitalized(say(snapshots(digests.filter(has))))] : [];
  const errors = distinct(digests.flatMap(({ coverage }) => Object.keys(coverage.errors)));
  return [
    ...gaps(digests),
    ...where(
      ({ coverage, number }) => coverage.run === "crawl" && coverage.last_full !== number,
      (those) => `in ${those}, the crawler did not visit the whole site.`,
    ),
    ...where(
      ({ coverage }) => coverage.run !== "crawl",
      (those) => `${those} only added or removed single pages, and looked at no other.`,
    ),
    ...where(
      ({ coverage }) => (coverage.imported.archive ?? 0) > 0,
      (those) => `some pages of ${those} were imported from an archive, and not fetched by the crawler.`,
    ),
    ...where(
      ({ coverage }) => Object.keys(coverage.errors).length > 0,
      (those) => `the crawler noted this in ${those}: ${errors.join("; ")}.`,
    ),
  ];
}

/** Any option of the filter may have left text out, also one that is newer than this checker. */
export function filterWarnings(digests: Digest[]): string[] {
  const options = digests.flatMap(({ filter }) => Object.entries(filter));
  const set = options.filter(
    ([key, value]) => key !== "name" && key !== "version" && !isUnset(value) && value !== false,
  );
  const said = set.map(([key, value]) => {
    if (key === "exclude")
      return `The parts of pages that match ${setting(value)} were ignored, and nothing is proved about them.`;
    if (key === "ignore_text")
      return `Text that matches ${setting(value)} was ignored, and nothing is proved about it.`;
    return `Pages were read with an option that changes what counts as their text: ${key} = ${setting(value)}.`;
  });
  const others = digests.filter(({ filter }) => filter.name !== "authcrawl-filter");
  const custom = others.map(
    ({ filter }) =>
      `Pages were read by a filter of the operator's own (${setting(filter.name)}), which may have left text out.`,
  );
  return distinct([...said, ...custom]);
}

export function comparisonWarnings(digests: Digest[]): string[] {
  const varies = (part: (digest: Digest) => unknown) =>
    digests.some((digest, i) => !sameJson(part(digest), part(digests[i - 1] ?? digest)));
  const reach = ({ coverage: { seeds, scope } }: Digest) => [seeds, { ...scope, user_agent: "" }];
  return [
    varies(({ filter }) => filter) &&
      "The snapshots were read by different filters. A difference may be the filter's doing, and no change to the site.",
    varies(reach) && "The crawls differ in their scope, which alone can make a page come or go.",
  ].filter((warning) => warning !== false);
}
