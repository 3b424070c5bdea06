/** The doubts that the passages of matching pages raise (docs/specification/protocol.md, D4). */

import type { MatchingPage, WhenAnswer } from "../questions/when.ts";
import { DOUBTS } from "../quoting/passages.ts";
import { type Warning, warning } from "../vocabulary.ts";

/** Given the doubts of each page that was examined. */
export function aboutDoubts(pages: string[][]): Warning[] {
  return [...DOUBTS.map(([code]) => code), "partly_read" as const].flatMap((code) => {
    const count = pages.filter((doubts) => doubts.includes(code)).length;
    return count > 0 ? [warning(`match_${code}`, { count })] : [];
  });
}

function doubtsOf({ periods, stretches }: MatchingPage): string[] {
  return periods.flatMap(({ first, last, passages }) => {
    const isUnread = stretches.some((each) => each.kind === "unread" && each.first <= last && first <= each.last);
    return [...passages.flatMap(({ doubts }) => doubts), ...(isUnread ? ["partly_read"] : [])];
  });
}

/** A search gives these warnings itself, since they are about results that it may not list. */
export const aboutPassages = ({ pages }: WhenAnswer): Warning[] => aboutDoubts(pages.map(doubtsOf));
