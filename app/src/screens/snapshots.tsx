/** The snapshots to choose from: a few as a timeline, and all as a table. */

import { Fragment } from "preact";
import { capitalized, figure, time } from "../base/formatting.ts";
import type { LogRow } from "../check.ts";
import { type Observed, purposeOf } from "../snapshot/digest.ts";
import { Address } from "../sources/address.ts";
import type { Timeline } from "../sources/source.ts";
import { coverageFacts } from "../statement/facts.ts";
import { nameDay, phrase } from "../vocabulary.ts";
import { numbersAround, Pager, usePlace } from "./paging.tsx";
import { kept, Link } from "./parts.tsx";
import { ClaimTag } from "./years.tsx";

/** As `web_view/screens.py` counts them. */
const PER_PAGE = 25;
const PURPOSES = { crawl: "", history: "", add: "add", remove: "remove", erase: "erasure", new_key: "new key" };

/** `isRefused` is whether the newest was rejected. Until then it is asked for as such, so that its age is checked. */
export function Stops({ here, timeline, isRefused }: { here: Address; timeline: Timeline; isRefused: boolean }) {
  const { size, chosen, dates } = timeline;
  const centre = chosen || size;
  const numbers = numbersAround(centre, size);
  const days = numbers.flatMap((number) => dates[number]?.date.slice(0, 10) ?? []);
  const isShared = (moment: string) => days.filter((day) => moment.startsWith(day)).length > 1;
  const stop = (number: number) => {
    const { date: moment = "", isClaimed } = dates[number] ?? {};
    const value = number < size || isRefused || timeline.hasExpired ? number : null;
    const choice = here.path === "/diff" || here.path === "/compare" ? { new: value } : { snapshot: value, at: null };
    const isFar = Math.abs(number - centre) > 1 && number > 1 && number < size;
    return (
      <li class={isFar ? "far" : undefined}>
        <a
          href={`${here.but({ ...choice, page: null, held: null, kind: null })}`}
          class={isClaimed ? "claimed" : undefined}
          data-sets={Object.keys(choice).join()}
          aria-current={number === chosen || undefined}
        >
          <b>
            <span class="unseen">Snapshot </span>
            {number}
          </b>
          <time dateTime={moment}>
            {nameDay(moment).replace(/(\p{L}{3})\p{L}*/u, "$1")}{" "}
            {isShared(moment) && <span>{moment.slice(11, 16)}</span>}
          </time>
          {isClaimed && <small>imported</small>}
        </a>
      </li>
    );
  };
  return (
    <nav class="timeline on-screen" aria-label="Snapshots">
      <ol>{numbers.map((number) => (number ? stop(number) : <li class="gap" aria-hidden="true" />))}</ol>
    </nav>
  );
}

function describeChanges({ changes, digest }: LogRow): string {
  if (!changes) return "changes not proved";
  const { pictures: count } = changes;
  const uncounted = count === undefined && digest.assetRoot ? phrase("pictures_not_counted") : "";
  const pictures = count ? phrase("other_pictures", { count }) : uncounted;
  const reread = changes.reread ? `, ${figure(changes.reread)} only read anew` : "";
  return `${figure(changes.added)} added, ${figure(changes.changed)} changed, ${figure(changes.removed)} removed${pictures}${reread}`;
}

function Period({ from, to }: Observed) {
  const [first, last] = [from.slice(0, 10), to.slice(0, 10)];
  return (
    <Fragment>
      {first === last ? last : phrase("range", { first, last })} <ClaimTag />
    </Fragment>
  );
}

export function Snapshots({ here, rows, timeline }: { here: Address; rows: LogRow[]; timeline: Timeline }) {
  const { size, chosen, hasExpired } = timeline;
  const place = usePlace();
  const row = (each: LogRow) => {
    const { number, sealed, observed, erasure } = each.digest;
    const purpose = PURPOSES[erasure ? "erase" : purposeOf(each.digest)];
    return (
      <tr aria-current={number === chosen || undefined}>
        <th scope="row">{number}</th>
        <td>
          {observed ? <Period {...observed} /> : time(sealed)}{" "}
          {number === size && hasExpired && <span class="tag">expired</span>}
        </td>
        <td>
          {describeChanges(each)} {purpose && <span class={erasure ? "tag erased" : "tag"}>{purpose}</span>}
        </td>
        <td>{coverageFacts(each.digest)[0]?.[1]}</td>
        <td class="actions on-screen">
          <Link to={new Address("/", { snapshot: number, ...kept(here) })}>Search</Link>
          <Link to={new Address("/coverage", { snapshot: number, ...kept(here) })}>Coverage</Link>
          {number > 1 && (
            <Link to={new Address("/diff", { old: number - 1, new: number, q: here.get("q") })}>Changes</Link>
          )}
        </td>
      </tr>
    );
  };
  return (
    <section class="card" id="result">
      <h2 class="unseen">Snapshots, newest first</h2>
      <p class="remark">
        A snapshot is one signed copy of the site. The times are by the crawler's own clock
        {rows.some(({ digest }) => digest.observed) && ", but an imported period has the dates that its archive claims"}
        . There may be later snapshots than these. {capitalized(phrase("counts_are_of_text"))}.
      </p>
      <table id="listing">
        <thead>
          <tr>
            {["Snapshot", "Date", "Changes", "Pages", "Ask"].map((heading) => (
              <th scope="col">{heading}</th>
            ))}
          </tr>
        </thead>
        <tbody>{rows.toReversed().map(row)}</tbody>
      </table>
      <Pager
        place={place}
        page={1 + Math.floor((size - (rows.at(-1)?.digest.number ?? size)) / PER_PAGE)}
        pages={Math.ceil(size / PER_PAGE)}
      />
    </section>
  );
}
