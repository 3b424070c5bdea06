/** Periods in words. Each is bounded by crawls, and no date is given on which the crawler did not look. */

import type { Stretch } from "../questions/shared.ts";
import type { Edge, MatchPeriod } from "../questions/when.ts";
import { type Digest, differInScope, hasLooked, numbered } from "../snapshot/digest.ts";
import { nameSpans, outcomeLabel, phrase, phraseNamed } from "../vocabulary.ts";
import { daysOf } from "./days.ts";

export function describePeriod(digests: Digest[], first: number, last: number): string {
  const [start = "", end = ""] = daysOf(numbered(digests, first), numbered(digests, last));
  const days = start === end ? start : phrase("range", { first: start, last: end });
  return phrase("period", { days, snapshots: nameSpans({ first, last }) });
}

export function describeStretch(digests: Digest[], stretch: Stretch): string {
  const kind = stretch.kind === "stale" && numbered(digests, stretch.first).observed ? "uncaptured" : stretch.kind;
  return phraseNamed(`stretch_${kind}`, { snapshots: nameSpans(stretch) });
}

export function describeStart(digests: Digest[], { first, before, seen_in_first }: MatchPeriod): string {
  const snapshot = dated(numbered(digests, first));
  if (!before) return phrase("period_already", { snapshot });
  const edge = describeEdge(digests, before, first);
  return phrase(seen_in_first ? "period_first_seen" : "period_first_held", { snapshot, edge });
}

export function describeEnd(digests: Digest[], { last, last_seen, after }: MatchPeriod): string {
  const parts = last_seen ? [phrase("period_last_seen", { snapshot: dated(numbered(digests, last_seen)) })] : [];
  if (last_seen !== last) parts.push(phrase("period_kept", { number: last }));
  return parts.join(", ") + (after ? `; ${describeEdge(digests, after, last)}` : phrase("period_open"));
}

function describeEdge(digests: Digest[], edge: Edge, inside: number): string {
  const [number, outside] = [edge.snapshot, numbered(digests, edge.snapshot)];
  const snapshot = dated(outside);
  if (edge.reread) return phrase("edge_reread", { number, reread: phrase("reread") });
  if (edge.outcome === "erased") return phrase("edge_erased", { snapshot });
  if (!hasLooked(outside)) return phrase(edge.made_by === "add" ? "edge_add" : "edge_remove", { number });
  if (edge.outcome === "unknown") {
    if (edge.observed) return phrase("edge_not_captured", { snapshot });
    const scope = differInScope([outside, numbered(digests, inside)]) ? phrase("edge_other_scope") : "";
    return phrase("edge_not_seen", { snapshot }) + scope;
  }
  const finding = phrase(edge.absent ? "edge_absent" : "edge_not_found", { snapshot });
  if (edge.source === "archive") return finding + phrase("edge_archived");
  return finding + (edge.outcome === "indexed" ? "" : phrase("edge_outcome", { outcome: outcomeLabel(edge.outcome) }));
}

/** The crawler saw each page at some time between these two, or an archive claims to have. */
function dated({ number, started, sealed, observed }: Digest): string {
  const moments = observed ? [observed.from, observed.to] : [started, sealed];
  const [first = "", end = ""] = moments.map((moment) => moment.slice(0, 16).replace("T", " "));
  const last = end.startsWith(first.slice(0, 11)) ? end.slice(11) : end;
  return `${nameSpans({ first: number, last: number })} (${first === end ? end : phrase("range", { first, last })} UTC)`;
}
