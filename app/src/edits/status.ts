/** A URL's entry in words. */

import type { Change, DiffAnswer } from "../questions/diff.ts";
import type { Status } from "../questions/shared.ts";
import { nameDay, outcomeLabel, phrase } from "../vocabulary.ts";

export function describeSource(source: string | undefined): string {
  return source === "archive" || source === "file" ? phrase(`status_of_${source}`) : "";
}

export function describeStatus({ outcome, stale_since, target, reason, source, erased_on }: Status): string {
  if (erased_on) return phrase("status_erased", { day: nameDay(erased_on), reason: reason ?? "" });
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
