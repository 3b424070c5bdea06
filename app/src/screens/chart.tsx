/** The bars of a `when`, and the bar of a snapshot's coverage. The words beside them say the same. */

import { Fragment } from "preact";
import { useContext } from "preact/hooks";
import { distinct, range, sum } from "../base/lists.ts";
import type { MatchingPage, WhenAnswer } from "../questions/when.ts";
import { countOf, type Digest, numbered, UNREAD } from "../snapshot/digest.ts";
import { describeStretch } from "../statement/periods.ts";
import { nameDay } from "../vocabulary.ts";
import { editAddress, Here } from "./parts.tsx";

/** Past this many snapshots, lines between them would run together. */
const MAX_DIVIDED_SLOTS = 60;
/** In percent. One failure among a million pages still shows. */
const LEAST_WIDTH = 1.5;

const share = ({ first, last }: WhenAnswer, slots: number): string => `${(100 * slots) / (last - first + 1)}%`;

export function Axis({ answer: { first, last }, digests }: { answer: WhenAnswer; digests: Digest[] }) {
  return (
    <div aria-hidden="true">
      <p class="remark">
        Blue is where a page matched. Yellow is where it was not read afresh, or did not say it plainly.
      </p>
      <div class="axis">
        {distinct([first, last]).map((number) => (
          <span>{nameDay(numbered(digests, number).sealed)}</span>
        ))}
      </div>
    </div>
  );
}

export function Track({ page, answer }: { page: MatchingPage; answer: WhenAnswer }) {
  const here = useContext(Here);
  const x = (number: number) => share(answer, number - answer.first);
  const extent = ({ first, last }: { first: number; last: number }) => ({
    x: x(first),
    width: share(answer, last + 1 - first),
  });
  const doubted = page.periods.flatMap(({ passages }) => passages).filter(({ doubts }) => doubts.length > 0);
  const edge = (side: string, old: number) => (
    <a class={`edge ${side}`} href={`${editAddress(here, page.url, { old, new: old + 1 })}`} tabindex={-1}>
      <title>See the edit in snapshot {old + 1}</title>
      <rect x={x(old + 1)} width="12" y="1" height="26" rx="4" transform="translate(-6)" />
    </a>
  );
  return (
    <svg class="track" width="100%" height="32" aria-hidden="true">
      <rect class="rail" width="100%" y="6" height="16" rx="3" />
      {page.periods.map((period) => (
        <rect class="period" {...extent(period)} y="6" height="16" />
      ))}
      {doubted.map((passage) => (
        <rect class="doubt" {...extent(passage)} y="6" height="16" />
      ))}
      {answer.last - answer.first < MAX_DIVIDED_SLOTS &&
        range(answer.first + 1, answer.last).map((number) => <line x1={x(number)} x2={x(number)} y1="6" y2="22" />)}
      {[...page.stretches, ...answer.stretches].map((stretch) => (
        <rect class="doubt" {...extent(stretch)} y="26" height="4">
          <title>{describeStretch(stretch)}</title>
        </rect>
      ))}
      {here &&
        page.periods.map(({ first, last, before, after }) => (
          <Fragment>
            {before && edge("start", first - 1)}
            {after && edge("end", last)}
          </Fragment>
        ))}
    </svg>
  );
}

export function CoverageBar({ digest }: { digest: Digest }) {
  const counts = [["indexed"], ["redirect", "gone"], UNREAD].map((outcomes) => countOf(digest, outcomes));
  const widths = counts.map((count) => count && Math.max((100 * count) / sum(counts), LEAST_WIDTH));
  return (
    <svg class="bar" viewBox={`0 0 ${sum(widths) || 1} 1`} preserveAspectRatio="none" aria-hidden="true">
      {["read", "no-page", "gap"].map((kind, i) => (
        <rect class={kind} x={sum(widths.slice(0, i))} width={widths[i]} height="1" />
      ))}
    </svg>
  );
}
