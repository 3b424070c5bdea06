/** The chain of a log's keys (docs/specification/years.md, "A new key"). */

import { equal, hex } from "../base/bytes.ts";
import { BadTrust, need, reject } from "../base/failures.ts";
import type { Json } from "../base/json.ts";
import { remembered } from "../base/lists.ts";
import { type PublicKey, parseKey } from "./keys.ts";

const MAX_HANDOVERS = 1000;

export interface Handover {
  snapshot: number;
  oldKey: PublicKey;
  newKey: PublicKey;
}

export const isSameKey = (a: PublicKey, b: PublicKey): boolean => a.name === b.name && equal(a.point, b.point);

/** Each digest repeats the chain, and to check a key's point is slow. */
const parsed = new Map<string, PublicKey>();

function keyIn(json: Json, origin: string): PublicKey {
  const line = json.text();
  try {
    const key = remembered(parsed, line, () => parseKey(line, "crawler"));
    need(key.name === origin, "N1", "a hand-over names a key of another log");
    return key;
  } catch (error) {
    if (error instanceof BadTrust) reject("N1", "a hand-over names a key that cannot be used");
    throw error;
  }
}

/** N1 */
export function readHandovers(items: Json[], origin: string, number: number): Handover[] {
  need(items.length <= MAX_HANDOVERS, "N1", "a digest has too many hand-overs");
  const chain = items.map((item) => ({
    snapshot: item.get("snapshot").count(),
    oldKey: keyIn(item.get("old_key"), origin),
    newKey: keyIn(item.get("new_key"), origin),
  }));
  for (const [i, { snapshot, oldKey }] of chain.entries()) {
    const before = chain[i - 1];
    need(snapshot > (before?.snapshot ?? 1) && snapshot <= number, "N1", "a digest's hand-overs are out of order");
    need(!before || isSameKey(before.newKey, oldKey), "N1", "a key hands over a log that it was never handed");
  }
  const points = keysOf(chain).map(({ point }) => hex(point));
  need(new Set(points).size === points.length, "N1", "a log is handed to a key that it has had");
  return chain;
}

/** Oldest first. */
export const keysOf = (chain: Handover[]): PublicKey[] =>
  chain.flatMap(({ oldKey, newKey }, i) => (i === 0 ? [oldKey, newKey] : [newKey]));

/** The keys that must all have signed the checkpoint of that size. `own` is the auditor's. */
export function signersOf(chain: Handover[], size: number, own: PublicKey): PublicKey[] {
  const last = chain.findLast(({ snapshot }) => snapshot <= size);
  if (!last) return [chain[0]?.oldKey ?? own];
  return last.snapshot === size ? [last.oldKey, last.newKey] : [last.newKey];
}
