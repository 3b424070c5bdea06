/** The bars of a `when`, and the bar of a snapshot's coverage. The words beside them say the same. */

import { Fragment } from "preact";
import { useContext } from "preact/hooks";
import { distinct, type Run, range, runs, sum } from "../base/lists.ts";
import type { Stretch } from "../questions/shared.ts";
import type { MatchingPage, WhenAnswer } from "../questions/when.ts";
import { countOf, type Digest, dateOf, numbered, UNREAD } from "../snapshot/digest.ts";
import { describeStretch } from "../statement/periods.ts";
import { canCompare } from "../statement/statement.ts";
import { nameDay } from "../vocabulary.ts";
import { editAddress, Here } from "./parts.tsx";

/** Past this many snapshots, lines between them would run together. */
const MAX_DIVIDED_SLOTS = 60;
/** In percent. One failure among a million pages still shows. */
const LEAST_WIDTH = 1.5;

const share = ({ first, last }: WhenAnswer, slots: number): string => `${(100 * slots) / (last - first + 1)}%`;

const startOf = ({ observed, sealed }: Digest): string => observed?.from ?? sealed;

interface Props {
  answer: WhenAnswer;
  digests: Digest[];
}

/** Each snapshot is as wide as the next. So where years of imports meet days of crawls, each part has its own dates. */
function Eras({ digests }: Pick<Props, "digests">) {
  const eras = runs(digests, (a, b) => !a.observed === !b.observed);
  const name = ({ first, last }: Run<Digest>) => distinct([startOf(first), dateOf(last)].map(nameDay)).join(" to ");
  const width = ({ length }: Digest[]) => `${(100 * length) / digests.length}%`;
  return (
    <Fragment>
      <ul class="eras">
        {eras.map((era) => (
          <li class={era.first.observed ? "claimed" : "own"}>
            {era.first.observed ? "Imported, with an archive's dates" : "By the crawler's own clock"}: {name(era)}
          </li>
        ))}
      </ul>
      <svg class="track" width="100%" height="8" aria-hidden="true">
        {eras.map(({ first, items }) => (
          <rect
            class={first.observed ? "claimed" : "own"}
            x={width(digests.slice(0, digests.indexOf(first)))}
            width={width(items)}
            y="2"
            height="4"
          />
        ))}
      </svg>
    </Fragment>
  );
}

export function Axis({ answer: { first, last, pages }, digests }: Props) {
  const hasImports = digests.some(({ observed }) => observed);
  const hasErased = pages.some(({ stretches }) => stretches.some(({ kind }) => kind === "erased"));
  return (
    <div aria-hidden="true">
      <p class="remark">
        Blue is where a page matched. Yellow is where it was not read afresh, or did not say it plainly.
        {hasErased && " A cross is where it was erased."}
        {hasImports && " Each snapshot is drawn equally wide, whether it stands for a day or a year."}
      </p>
      {hasImports && <Eras digests={digests} />}
      <div class="axis">
        <span>{nameDay(startOf(numbered(digests, first)))}</span>
        {last > first && <span>{nameDay(dateOf(numbered(digests, last)))}</span>}
      </div>
    </div>
  );
}

export function Track({ page, answer, digests }: Props & { page: MatchingPage }) {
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
  const mark = (stretch: Stretch) => {
    const title = <title>{describeStretch(digests, stretch)}</title>;
    const isClaimed = stretch.kind === "imported" && numbered(digests, stretch.last).observed;
    return stretch.kind === "erased" ? (
      <svg class="erased" {...extent(stretch)} y="6" height="16" aria-hidden="true">
        <rect width="100%" height="100%">
          {title}
        </rect>
        <line x2="100%" y2="100%" />
        <line x1="100%" y2="100%" />
      </svg>
    ) : (
      <rect class={isClaimed ? "claimed" : "doubt"} {...extent(stretch)} y="26" height="4">
        {title}
      </rect>
    );
  };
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
      {[...page.stretches, ...answer.stretches].map(mark)}
      {here &&
        page.periods.map(({ first, last, before, after }) => (
          <Fragment>
            {canCompare(before) && edge("start", first - 1)}
            {canCompare(after) && edge("end", last)}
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
