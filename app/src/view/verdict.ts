/** A verified answer in one sentence. */

import { distinct } from "../base/lists.ts";
import type { Checked } from "../check.ts";
import type { Change, DiffAnswer } from "../questions/diff.ts";
import type { HistoryAnswer } from "../questions/history.ts";
import type { Status } from "../questions/shared.ts";
import type { WhenAnswer } from "../questions/when.ts";
import { nameSpans, outcomeLabel, phrase, verdict } from "../vocabulary.ts";

export function describeSource(source: string | undefined): string {
  return source === "archive" || source === "file" ? phrase(`status_of_${source}`) : "";
}

function describeStatus({ outcome, stale_since, target, reason, source }: Status): string {
  const details = [
    stale_since && phrase("status_since", { since: stale_since }),
    target && phrase("status_target", { target }),
    reason && phrase("status_reason", { reason }),
  ];
  return outcomeLabel(outcome) + details.filter(Boolean).join("") + describeSource(source);
}

/** An unreadable file that was swapped has another entry too, but is told of once, for its bytes. */
export function statusChanges({ status, bytes_only }: DiffAnswer): Change[] {
  const swapped = new Set(bytes_only.map(({ url }) => url));
  return status.filter(
    ({ url, before, after }) => !swapped.has(url) || describeStatus(before) !== describeStatus(after),
  );
}

function ofDiff(answer: DiffAnswer): string {
  const others = [
    ["other_status", statusChanges(answer).length],
    ["other_bytes", answer.bytes_only.length],
    ["other_reading", answer.reread.length],
  ] as const;
  return verdict("diff", {
    added: answer.added.length,
    changed: answer.changed.length,
    removed: answer.removed.length,
    others: others.map(([name, count]) => (count > 0 ? phrase(name, { count }) : "")).join(""),
  });
}

/** A new filter's reading of the same bytes is no new version of the page. */
function ofHistory({ url, periods }: HistoryAnswer, logSize: number): string {
  const count = distinct(periods.flatMap(({ version, reread }) => (version && !reread ? version : []))).length;
  const versions = phrase(periods.some(({ reread }) => reread) ? "versions_reread" : "versions", {
    versions: phrase("version_count", { count }),
    snapshots: phrase("snapshot_count", { count: logSize }),
  });
  return verdict("history", { url, versions });
}

function ofWhen({ pages, count, first, last }: WhenAnswer): string {
  const atEnd = pages.filter(({ periods }) => periods.at(-1)?.after === null).length;
  const at_end = phrase(atEnd > 0 ? "some_at_end" : "none_at_end", { count: atEnd });
  return verdict(count > 0 ? "when_some" : "when_none", { count, snapshots: nameSpans({ first, last }), at_end, last });
}

export function headline({ answer, logSize }: Checked): string {
  switch (answer.kind) {
    case "search": {
      const { count, complete } = answer;
      return verdict(count === 0 ? "search_none" : complete ? "search_all" : "search_best", { count });
    }
    case "when":
      return ofWhen(answer);
    case "page":
      return verdict("page", { url: answer.url, status: describeStatus(answer) });
    case "history":
      return ofHistory(answer, logSize);
    case "diff":
      return ofDiff(answer);
    case "coverage":
      return verdict(answer.count > 0 ? "coverage_some" : "coverage_none", { count: answer.count });
  }
}
